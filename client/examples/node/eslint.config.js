const globals = Object.fromEntries(["__dirname", "console", "process"].map((name) => [name, "readonly"]));

module.exports = [require("@eslint/js").configs.recommended, { languageOptions: { sourceType: "commonjs", globals } }];
