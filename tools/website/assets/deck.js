const WIDTH = 1280, HEIGHT = 720;

// Make a slide as large as fits. Its figures shrink first, and then all but its heading.
function fit(slide) {
  const box = slide.querySelector(".fits");
  const spills = () => slide.scrollHeight > HEIGHT || slide.scrollWidth > WIDTH;
  slide.style.display = "block";
  for (let height = 560; height >= 340; height -= 20) {
    box.style.setProperty("--figure", `${height}px`);
    if (!spills()) break;
  }
  for (let zoom = box.querySelector("img") ? 1 : 1.25; zoom > 0.4; zoom -= 0.025) {
    box.style.setProperty("--body", zoom);
    if (!spills()) break;
  }
  slide.style.display = "";
}

addEventListener("load", async () => {
  await Promise.all([...document.fonts].map((font) => font.load().catch(() => {})));
  const slides = document.querySelector(".slides");
  slides.style.width = `${WIDTH}px`;
  slides.querySelectorAll("section").forEach(fit);
  Reveal.initialize({
    width: WIDTH, height: HEIGHT, margin: 0.08, center: false,
    hash: true, slideNumber: "c/t", transition: "none", scrollActivationWidth: null,
  });
});
