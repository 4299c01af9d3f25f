// Give each live figure its sliders. The frames were drawn with the last slider changing fastest.
for (const figure of document.querySelectorAll(".live")) {
  const { sliders, frames, alt } = JSON.parse(figure.dataset.grid);
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const image = figure.querySelector("img"), box = make("div", { className: "controls-of" });
  const controls = sliders.map(({ label, values, start }) => {
    const input = make("input", { type: "range", max: values.length - 1, value: start, ariaLabel: label });
    const shown = make("b", { ariaHidden: "true" });
    box.appendChild(make("label")).append(make("span", { textContent: label }), input, shown);
    return { label, values, input, shown };
  });
  function show() {
    let frame = 0;
    for (const { values, input, shown } of controls) {
      shown.textContent = input.ariaValueText = values[input.value];
      frame = frame * values.length + input.valueAsNumber;
    }
    image.src = frames[frame];
    image.alt = `${alt} (${controls.map((c) => `${c.label} = ${c.shown.textContent}`).join(", ")})`;
  }
  const preload = () => (figure.frames ??= frames.map((src) => make("img", { src })));
  for (const event of ["pointerenter", "focusin"]) figure.addEventListener(event, preload);
  box.addEventListener("input", show);
  box.dataset.preventSwipe = "";
  image.removeAttribute("data-src"); // or a deck would put the first frame back
  figure.prepend(box);
  show();
}
