// Reads [[tex, display, punctuation], ...] as JSON, and writes [{html} or {error}, ...].
const katex = require(process.argv[2]);

const formulas = JSON.parse(require("fs").readFileSync(0, "utf8"));
const results = formulas.map(([tex, displayMode, mark]) => {
  try { // punctuation joins the formula before it, or it could start a line
    const whole = mark ? `${tex}\\text{${mark}}` : tex;
    return { html: katex.renderToString(whole, { displayMode, strict: "ignore" }) };
  } catch (error) {
    return { error: error.message };
  }
});
process.stdout.write(JSON.stringify(results));
