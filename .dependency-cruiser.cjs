/** Imports run one way: a layer may import those after it in this list, and none beside it. */
const layers = [
  ["cli", "testing"],
  ["api"],
  ["ui", "sql", "runtime"],
  ["optimize"],
  ["operators"],
  ["compile", "connector"],
  ["functions", "flow"],
  ["plan"],
  ["columns"],
  ["errors"],
];

// The top layer may import anything, the public surface too: the shell hands it to its user.
const direction = layers.slice(1).flatMap((layer, index) =>
  layer.map((name) => {
    const barred = [...layers.slice(0, index + 1).flat(), ...layer.filter((other) => other !== name)];
    return {
      name: `${name}-imports-downwards`,
      severity: "error",
      from: { path: `^src/${name}/` },
      to: { path: `^src/(${[...barred.map((other) => `${other}/`), "index\\.ts"].join("|")})` },
    };
  }),
);

module.exports = {
  forbidden: [
    ...direction,
    {
      name: "connectors-use-the-public-entry",
      comment: 'A built-in connector imports only "millrace/connector", as anyone else\'s would.',
      severity: "error",
      from: { path: "^connectors/" },
      to: { path: "^src/" },
    },
    {
      name: "one-file-names-the-connectors",
      comment: "The API may import a connector's option types, and nothing else of it.",
      severity: "error",
      from: { path: "^src/", pathNot: "^src/runtime/builtin\\.ts$" },
      to: { path: "^connectors/", pathNot: "/options\\.ts$" },
    },
  ],
  options: { parser: "swc", doNotFollow: { path: "node_modules" }, exclude: { path: "^(millrace|dist/)" } },
};
