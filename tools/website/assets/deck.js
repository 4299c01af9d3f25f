// Make a slide as large as fits. Its figures shrink first, and then all but its heading.
function fit(slide) {
  const { width, height } = Reveal.getConfig();
  const spills = () => slide.scrollHeight > height || slide.scrollWidth > width;
  for (let figure = 560; figure >= 340; figure -= 20) {
    slide.style.setProperty("--figure", `${figure}px`);
    if (!spills()) break;
  }
  for (let zoom = slide.querySelector("img") ? 1 : 1.25; zoom > 0.4; zoom -= 0.025) {
    slide.style.setProperty("--body", zoom);
    if (!spills()) break;
  }
}

const refit = () => Reveal.isReady() && Reveal.getSlides().filter((s) => s.offsetHeight).forEach(fit);
for (const event of ["ready", "slidechanged", "pdf-ready"]) Reveal.on(event, refit);
document.fonts.addEventListener("loadingdone", refit);
addEventListener("load", refit);

// A slider keeps the arrow keys while it has the focus. Escape, or the end of a drag, frees them.
for (const input of document.querySelectorAll(".live input")) {
  input.addEventListener("pointerup", () => setTimeout(() => input.blur()));
  input.addEventListener("keydown", (event) => {
    if (["Escape", "PageDown", "PageUp", " "].includes(event.key)) input.blur();
    if (event.key === "Escape") event.stopPropagation();
  });
}
