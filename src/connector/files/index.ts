// Apache Arrow, and reading and writing files.
export {};
