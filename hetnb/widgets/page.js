// Draws the parts that page.py sends, and sends back what the reader does.
// Text goes in as text. Only `scenery`, `marks` and `text` are HTML, which Python has escaped.

const SHELL = `
<div class="hn tex2jax_ignore mathjax_ignore">
  <p class="hn-gone" role="alert" hidden></p>
  <div class="hn-head" hidden>
    <div class="hn-data">
      <h1>hetnb</h1>
      <code class="hn-model"></code>
      <div class="hn-fields hn-source"></div>
      <button class="hn-toggle" aria-expanded="false">Weights, clusters, time</button>
    </div>
    <div class="hn-fields hn-options" hidden></div>
    <div class="hn-about">
      <b></b><div class="hn-columns" role="group" aria-label="The table's columns" tabindex="0"></div><span></span>
    </div>
    <div class="hn-notes" role="status"></div>
    <nav class="hn-tabs" aria-label="Panels"></nav>
  </div>
  <div class="hn-body">
    <div class="hn-side">
      <div class="hn-settings" role="group" aria-label="Settings">
        <div class="hn-fields hn-usual"></div>
        <details><summary>More settings</summary><div class="hn-fields hn-folded"></div></details>
      </div>
      <div class="hn-keep" role="group" aria-label="Take it away">
        <h2>Take it away</h2>
        <div class="hn-files"></div>
        <button class="hn-copy">Copy the code</button>
        <p role="status"></p>
      </div>
    </div>
    <div class="hn-main" role="region" aria-label="Results" tabindex="0">
      <div class="hn-status" hidden>
        <span role="status"></span><progress max="1" aria-label="Progress"></progress><button></button>
      </div>
      <p class="hn-message" role="alert"></p>
      <div class="hn-results">
        <div class="hn-answer" aria-live="polite"><h2></h2><p class="hn-lead"></p><p class="hn-note"></p></div>
        <div class="hn-plots"></div>
        <div class="hn-text"></div>
        <div class="hn-code">
          <button class="hn-copy" aria-label="Copy these lines">Copy</button>
          <pre></pre>
          <p>Here your model is called fit. A copy carries it along, so that it runs anywhere.</p>
        </div>
      </div>
    </div>
  </div>
</div>`;
const PATIENCE = 5000; // milliseconds without an answer, before the page says so

const token = () => Math.random().toString(36).slice(2);

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Run `draw` only if `value` is not what the element last showed, so that focus and scroll stay. */
function show(element, value, draw = () => (element.textContent = value ?? "")) {
  const key = typeof value === "string" ? value : JSON.stringify(value);
  if (element.showing !== key) (element.showing = key), draw();
}

/** Sends one batch at a time. While it waits, a later move of a control replaces an earlier one. */
class Post {
  events = [];
  buffers = [];
  sent = null;

  constructor(model, changed) {
    Object.assign(this, { model, changed });
  }

  send(event, buffer) {
    if (buffer) event.buffer = this.buffers.push(buffer) - 1;
    const last = this.events.at(-1);
    if (event.moves && last?.name === event.name && last.panel === event.panel) this.events.pop();
    this.events.push(event);
    this.next();
    this.changed();
  }

  next() {
    if (this.sent && this.model.get("heard") === this.sent.id) this.sent = null;
    if (this.sent || !this.events.length) return;
    this.sent = { id: token(), events: this.events, at: Date.now() };
    this.model.send(this.sent, undefined, this.buffers);
    [this.events, this.buffers] = [[], []];
  }

  get waiting() {
    return [...(this.sent?.events ?? []), ...this.events];
  }
}

/** A control's element, with `update(state)`. `tell(value, buffer)` reports a change. */
function field({ kind, name }, tell) {
  const id = `hn-${token()}`;
  const type = { slider: "range", count: "range", switch: "checkbox" }[kind] ?? kind;
  const tag = { menu: "select", button: "button" }[kind];
  const input = tag ? make(tag, { id }) : make("input", { id, type });
  const label = kind === "button" ? input : make("label", { htmlFor: id });
  const extra = make(kind === "text" ? "datalist" : "span", { id: `${id}-more`, ariaHidden: true });
  const box = make("div", { className: `hn-field hn-is-${kind}` }, label, extra, input);
  box.dataset.name = name;
  let state;

  const step = () => (kind === "slider" ? state.options[input.value] : Number(input.value));
  const readOut = () => (input.ariaValueText = extra.textContent = step().toLocaleString("en"));
  if (type === "range") input.oninput = () => (readOut(), tell(step()));
  if (kind === "menu") input.onchange = () => tell(input.value);
  if (kind === "switch") input.onchange = () => tell(input.checked);
  if (kind === "button") input.onclick = () => tell(true);
  if (kind === "text") {
    const commit = () => input.value !== input.showing && tell((input.showing = input.value));
    Object.assign(input, { spellcheck: false, autocomplete: "off", onchange: commit });
    input.addEventListener("keydown", (event) => event.key === "Enter" && commit());
    input.setAttribute("list", extra.id);
  }
  if (kind === "file") {
    input.onchange = async () => {
      const [file] = input.files;
      if (file) tell(file.name, await file.arrayBuffer());
      input.value = ""; // so that the same file, corrected, is a change
    };
  }

  const listOptions = (into) => {
    into.replaceChildren();
    for (const text of state.options) {
      const group = state.groups?.[text];
      if (group && into.lastChild?.label !== group) into.append(make("optgroup", { label: group }));
      (group ? into.lastChild : into).append(new Option(text, text));
    }
  };
  box.update = (now, moving) => {
    state = now;
    show(label, state.label);
    input.disabled = state.disabled;
    if (kind === "text") {
      Object.assign(input, { placeholder: state.placeholder, title: state.hint });
      show(extra, state.options, () => listOptions(extra));
    }
    if (moving) return;
    if (kind === "text") show(input, state.value, () => (input.value = state.value));
    if (kind === "switch") input.checked = state.value;
    if (kind === "menu") show(input, state.options, () => listOptions(input)), (input.value = state.value);
    if (type === "range") {
      [input.min, input.max] = kind === "count" ? [state.min, state.max] : [0, state.options.length - 1];
      input.value = kind === "count" ? state.value : state.options.indexOf(state.value);
      readOut();
    }
  };
  return box;
}

/** Bring a group of controls into line, keeping the elements that are still wanted. */
function drawFields(group, states, panel, post) {
  const old = new Map([...group.children].map((box) => [box.key, box]));
  const boxes = states.map((state) => {
    const { name, kind } = state;
    const moves = kind === "slider" || kind === "count";
    const key = `${panel} ${name} ${kind}`;
    const box = old.get(key) ?? field(state, (value, file) => post.send({ panel, name, value, moves }, file));
    old.delete((box.key = key));
    box.update(state, !box.isConnected ? false : post.waiting.some((e) => e.name === name && e.panel === panel));
    return box;
  });
  old.forEach((box) => box.remove());
  boxes.forEach((box, i) => group.children[i] === box || group.insertBefore(box, group.children[i] ?? null));
}

function drawHead(find, head, post) {
  const options = head.controls.filter((control) => control.folded);
  drawFields(find("source"), head.controls.filter((control) => !control.folded), "head", post);
  drawFields(find("options"), options, "head", post);
  const toggle = find("toggle");
  const unfold = (open) => ((find("options").hidden = !open), (toggle.ariaExpanded = open));
  const inUse = options.some(({ value, kind, options }) => (kind === "menu" ? value !== options[0] : value));
  toggle.hidden = !options.length;
  toggle.textContent = `Weights, clusters, time${options.some((c) => c.name.startsWith("read.")) ? ", file" : ""}`;
  toggle.classList.toggle("hn-in-use", inUse);
  toggle.onclick = () => unfold(find("options").hidden);
  show(find("options"), [inUse, head.unread], () => (inUse || head.unread) && unfold(true));
  show(find("model"), head.model);
  show(find("about", "b"), head.size);
  show(find("about", "> span"), head.about);
  find("about", "> span").title = head.about;
  show(find("notes"), head.notes, () =>
    find("notes").replaceChildren(...head.notes.map((note) => make("p", { className: "hn-warning" }, note))),
  );
  const formula = find("source", "[data-name=formula] input");
  const chip = ({ name, numeric }) => {
    const title = numeric ? "Numbers" : "Categories, text or dates";
    const element = make(formula ? "button" : "span", { title, className: numeric ? "" : "hn-words" }, name);
    if (formula) {
      element.title += ". Click to add it to the model.";
      element.tabIndex = -1; // a keyboard types the name sooner than it tabs past them all
      element.onmousedown = (event) => event.preventDefault();
      element.onclick = () => {
        const text = formula.value.trimEnd();
        formula.value = !text ? `${name} ~ ` : `${text} ${/[~+*:(-]$/.test(text) ? "" : "+ "}${name}`;
        formula.focus();
        if (text) formula.onchange();
      };
    }
    return element;
  };
  show(find("columns"), head.columns, () => find("columns").replaceChildren(...head.columns.map(chip)));
  const tab = ([name, title]) => make("button", { name, onclick: () => post.send({ open: name }) }, title);
  const question = ([words, tabs]) =>
    make("div", { role: "group", ariaLabel: words }, make("span", {}, words), make("div", {}, ...tabs.map(tab)));
  show(find("tabs"), head.tabs, () => find("tabs").replaceChildren(...head.tabs.map(question)));
  for (const button of find("tabs").querySelectorAll("button")) button.ariaCurrent = button.name === head.open;
  find("tabs", "button").dataset.verdict = head.verdict ?? "";
}

/** Report a click or a drag on a plot, in shares of its sides, wherever the button is let go. */
function listen(area, boxed, tell) {
  area.onpointerdown = (down) => {
    if (down.button) return;
    const { left, top, width, height } = area.getBoundingClientRect();
    const clamp = (share) => Math.min(1, Math.max(0, share));
    const at = (event) => [clamp((event.clientX - left) / width), clamp((event.clientY - top) / height)];
    const [x0, y0] = at(down);
    const box = make("div", { className: "hn-brush", hidden: !boxed });
    area.append(box);
    area.setPointerCapture(down.pointerId);
    area.onpointermove = (event) => {
      const [x, y] = at(event);
      const sides = [Math.min(y, y0), 1 - Math.max(x, x0), 1 - Math.max(y, y0), Math.min(x, x0)];
      box.style.inset = sides.map((share) => `${100 * share}%`).join(" ");
    };
    area.onpointerup = area.onpointercancel = (event) => {
      const [x, y] = boxed ? at(event) : [x0, y0];
      area.onpointermove = area.onpointerup = area.onpointercancel = null;
      box.remove();
      if (event.type === "pointerup") tell({ x: [x0, x], y: [1 - y0, 1 - y] });
    };
  };
}

function drawPlots(plots, scenery, marks, { panel, pointer }, post) {
  while (plots.children.length > scenery.length) plots.lastChild.remove();
  plots.dataset.count = scenery.length;
  plots.dataset.pointer = pointer ?? "";
  scenery.forEach((html, plot) => {
    if (plots.children[plot]?.showing !== html) {
      const figure = Object.assign(make("div", { innerHTML: html }).firstChild, { showing: html });
      plots.children[plot] ? plots.children[plot].replaceWith(figure) : plots.append(figure);
      const tell = (where) => post.send({ panel, plot, ...where });
      if (pointer) listen(figure.querySelector(".hn-area"), pointer === "drag", tell);
    }
    const layer = plots.children[plot].querySelector(".hn-marks");
    show(layer, marks[plot], () => (layer.innerHTML = marks[plot]));
  });
}

function drawStatus(bar, { doing, share, stopped, stale }, shown, post) {
  const [words, progress, button] = bar.children;
  bar.hidden = !doing;
  progress.hidden = stopped;
  share === null ? progress.removeAttribute("value") : (progress.value = share);
  show(words, `${stale && shown ? "Out of date. " : ""}${doing}${stopped ? " was cancelled." : "…"}`);
  show(button, stopped ? "Run again" : "Cancel");
  button.onclick = () => post.send(stopped ? { resume: true } : { stop: true });
}

/** Why Python cannot answer; empty if it can. */
function trouble(kernel, post, served) {
  const again = served ? "Start hetnb explore again if it has stopped, and reload." : "Run the cell again.";
  if (kernel?.lost) return `Python has stopped, so these results no longer follow the controls. ${again}`;
  if (kernel && kernel.connectionStatus !== "connected")
    return `The connection to Python is lost, so these results no longer follow the controls. ${again}`;
  const late = post.sent && Date.now() - post.sent.at > PATIENCE;
  return late ? `Python has not answered yet.${served ? "" : " It may be busy with a cell."}` : "";
}

function render({ model, el }) {
  el.classList.add("hn-outer");
  el.innerHTML = SHELL;
  const root = el.firstElementChild;
  const find = (name, inside = "") => root.querySelector(`.hn-${name} ${inside}`);
  const me = token();
  const served = model.get("link") !== null;
  const post = new Post(model, draw);
  const source = model.widget_manager?.kernel;
  const kernel = source && { get connectionStatus() { return source.connectionStatus; }, lost: false };
  const said = (words) => (find("keep", "p").textContent = words);

  async function copy(text) {
    try {
      await navigator.clipboard.writeText(text);
      said("Copied.");
    } catch {
      getSelection().selectAllChildren(find("code", "pre"));
      said("The browser refused. The lines are selected: copy them with the keyboard.");
    }
  }

  function receive({ to, name, error }, [content] = []) {
    if (to !== me) return;
    if (error) return said(error);
    if (!name) return copy(new TextDecoder().decode(content));
    const href = URL.createObjectURL(new Blob([content]));
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    said(`Saved as ${name}.`);
  }

  function drawKeep(keep, stale, gone) {
    find("keep").hidden = !keep;
    find("code").hidden = !keep?.code;
    if (!keep) return;
    const file = (kind) =>
      make("button", { name: kind, ariaLabel: `Download the ${kind}`, onclick: () => post.send({ download: kind, to: me }) }, kind);
    show(find("files"), keep.files, () => find("files").replaceChildren(...keep.files.map(file)));
    show(find("code", "pre"), keep.code, () => ((find("code", "pre").textContent = keep.code), said("")));
    find("code", "p").hidden = keep.whole;
    for (const button of find("files").children) button.disabled = stale || gone;
    for (const button of root.querySelectorAll(".hn-copy")) {
      button.disabled = stale || !keep.code;
      button.onclick = () => (keep.whole || gone ? copy(keep.code) : post.send({ download: "code", to: me }));
    }
  }

  function drawTrouble() {
    const gone = trouble(kernel, post, served);
    show(find("gone"), gone);
    find("gone").hidden = !gone;
    return Boolean(gone);
  }

  function draw() {
    post.next();
    const [head, controls, answer, status] = ["head", "controls", "answer", "status"].map((n) => model.get(n));
    const gone = drawTrouble();
    const unanswered = post.waiting.some((event) => !event.download);
    find("head").hidden = !head;
    if (head) drawHead(find, head, post);
    drawFields(find("usual"), controls.filter((control) => !control.folded), answer.panel, post);
    drawFields(find("folded"), controls.filter((control) => control.folded), answer.panel, post);
    find("settings", "details").hidden = !find("folded").children.length;
    show(find("main"), answer.panel, () => (find("main").scrollTop = 0));
    show(find("answer", "h2"), answer.headline);
    for (const part of ["lead", "note", "message"]) show(find(part), answer[part]);
    find("message").hidden = status.stale;
    drawPlots(find("plots"), model.get("scenery"), model.get("marks"), answer, post);
    show(find("text"), model.get("text"), () => (find("text").innerHTML = model.get("text")));
    drawKeep(model.get("keep"), status.stale, gone);
    drawStatus(find("status"), status, answer.headline, post);
    Object.assign(root.dataset, { panel: answer.panel, tone: answer.tone ?? "" });
    find("results").inert = status.stale;
    find("plots").inert = Boolean(answer.drawing);
    find("text").inert = Boolean(answer.writing);
    root.classList.toggle("hn-unanswered", unanswered);
    root.ariaBusy = Boolean(post.sent) || status.stale || Boolean(status.doing && !status.stopped);
    if (served) remember();
  }

  let pause;
  function remember() {
    clearTimeout(pause); // browsers limit how often the address may change
    pause = setTimeout(() => history.replaceState(null, "", `?${model.get("link")}`), 150);
  }

  const noteStatus = (_, status) => (kernel.lost ||= /dead|restarting|terminating/.test(status));
  const watch = setInterval(() => find("gone").hidden === Boolean(trouble(kernel, post, served)) ? draw() : drawTrouble(), 500);
  source?.statusChanged.connect(noteStatus);
  // JupyterLab takes arrows and letters for its shortcuts, unless the focused element itself objects.
  root.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = true));
  root.classList.toggle("hn-served", served);
  model.on("change", draw);
  model.on("msg:custom", receive);
  draw();
  if (served || model.get("status").doing) model.send({ id: model.get("heard"), events: [{ hello: true }] });
  return () => {
    clearInterval(watch);
    source?.statusChanged.disconnect(noteStatus);
  };
}

export default { render };
