// List the sections that hold every word of the query, those with it in a heading first.
// Spellings are folded one letter for one, so that a place in plain(text) is that place in text.
const plain = (text) => text.toLowerCase().replace(/[-_‐-―−]/g, " ").replace(/[‘’ʼ]/g, "'")
  .replace(/[À-ž]/g, (letter) => letter.normalize("NFD")[0])
  .replaceAll("skedast", "scedast").replace(/([iy])z(?=[eia])/g, "$1s");
const query = new URLSearchParams(location.search).get("q") ?? "";
const words = plain(query).split(/[\s"“”]+/).filter(Boolean)
  .map((word) => word.replace(/(scedastic)ity$/, "$1"));

function score([, page, heading, text]) {
  const places = [[plain(heading || page), 10], [plain(page), 4], [plain(text), 1]];
  const points = words.map((word) =>
    places.reduce((sum, [place, weight]) => sum + weight * place.includes(word), 0));
  return points.includes(0) ? 0 : points.reduce((a, b) => a + b, 0);
}

const found = SECTIONS.map((row) => [score(row), row])
  .filter(([points]) => points)
  .sort((a, b) => b[0] - a[0]);
document.querySelector("input[name=q]").value = query;
document.getElementById("count").textContent = `Sections with “${query}”: ${found.length}`;
for (const [, [url, page, heading, text]] of found) {
  const [item, link, excerpt] = ["li", "a", "p"].map((tag) => document.createElement(tag));
  const start = Math.max(0, plain(text).indexOf(words[0]) - 60);
  link.href = url;
  link.textContent = heading ? `${page} › ${heading}` : page;
  excerpt.textContent = `${start ? "…" : ""}${text.slice(start, start + 200)}…`;
  item.append(link, excerpt);
  document.getElementById("found").append(item);
}
