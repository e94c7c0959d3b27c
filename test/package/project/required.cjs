const { session } = require("millrace");
require("millrace/connector");

session({ threads: "always" }).range(1000).count().then(console.log);
