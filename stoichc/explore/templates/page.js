// The browser's side of page.py: it sends each request with a serial number, and draws what comes back.
// Whatever HTML arrives was escaped by the server's templates. All else goes in as text.
const explorer = (() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const byId = id => document.getElementById(id);
  // A drag or a click gives values with this many digits of the range. A box shows this many of its own.
  const RANGE_DIGITS = 3, BOX_DIGITS = 10;
  const drawn = {}, pictures = {};
  let channel = null, status = null, serial = 0;

  function element(tag, className, text = "") {
    return Object.assign(document.createElement(tag), {className, textContent: text});
  }

  function rounded(value, low, high) {
    if (value <= low || value >= high) return Math.min(Math.max(value, low), high);
    const step = 10 ** (Math.ceil(Math.log10(high - low)) - RANGE_DIGITS);
    return Math.min(Math.max(Number((Math.round(value / step) * step).toPrecision(12)), low), high);
  }

  // Until the server has heard the last request, nobody knows which views still hold.
  function showStates() {
    for (const section of all("[data-view]")) {
      const view = status.views[section.dataset.view];
      const isUnsure = status.heard !== serial || status.reloading || document.body.classList.contains("is-lost");
      section.dataset.state = isUnsure && view.state !== "off" ? "stale" : view.state;
      section.ariaBusy = section.dataset.state === "stale";
      section.classList.toggle("has-failed", Boolean(view.failure) && view.state !== "off");
    }
  }

  function ask(what, name, value) {
    if (!channel) return;
    channel.request = JSON.stringify({serial: ++serial, what, name, value});
    showStates();
  }

  function share(axis, value) {
    const scale = axis.log ? Math.log : x => x;
    return (scale(value) - scale(axis.low)) / (scale(axis.high) - scale(axis.low));
  }

  function valueAt(axis, part) {
    if (axis.log) return Number((axis.low * (axis.high / axis.low) ** part).toPrecision(RANGE_DIGITS));
    return rounded(axis.low + part * (axis.high - axis.low), axis.low, axis.high);
  }

  function showPicture(view, picture) {
    const image = Object.assign(new Image(), {src: picture.image, alt: `Outcomes by ${picture.parameters.join(" and ")}`});
    const frames = picture.frames.map(({box, axes}) => {
      const frame = element("div", "frame");
      ["left", "top", "width", "height"].forEach((side, at) => frame.style[side] = `${100 * box[at]}%`);
      frame.append(element("div", "mark"));
      frame.onclick = event => {
        const {left, bottom, width, height} = frame.getBoundingClientRect();
        const parts = [(event.clientX - left) / width, (bottom - event.clientY) / height];
        ask("point", null, Object.fromEntries(picture.parameters.map((name, at) => [name, valueAt(axes[at], parts[at])])));
      };
      return frame;
    });
    pictures[view] = picture;
    byId(view).replaceChildren(image, ...frames);
  }

  function showMarks() {
    for (const [view, {parameters, frames}] of Object.entries(pictures)) {
      all(".mark", byId(view)).forEach((mark, number) => {
        const parts = parameters.map((name, at) => share(frames[number].axes[at], status.changes[name] ?? NaN));
        mark.hidden = !parts.every(part => part >= -1e-9 && part <= 1 + 1e-9);
        mark.style.left = `${100 * parts[0]}%`;
        if (parts.length > 1) mark.style.top = `${100 * (1 - parts[1])}%`;
      });
    }
  }

  // Not while the user is typing there.
  function fill(box, value) {
    if (!box.dataset.typing) box.value = value === null ? "" : Number(value.toPrecision(BOX_DIGITS));
  }

  function showReadings() {
    for (const slider of all(".slider")) {
      const {what, name} = slider.dataset, [range, box] = all("input", slider), value = status[what][name] ?? null;
      [range.min, range.max] = status.spans[name];
      range.value = value;
      fill(box, value);
      slider.classList.toggle("moved", status.moved.includes(name));
    }
    for (const control of all("input[data-what], select[data-what]")) {
      const {what, name} = control.dataset, value = status.choices[what];
      if (what === "species") control.checked = !status.without.includes(name);
      else if (control.type === "checkbox") control.checked = value;
      else if (control.type === "text") fill(control, value);
      else control.value = value;
    }
  }

  function setText(node, text) {
    if (node.textContent !== text) node.textContent = text;
  }

  function showWords() {
    for (const words of all(".words")) {
      const view = words.closest("[data-view]").dataset.view, {failure, notices} = status.views[view];
      const said = [...notices, ...(view === "run" ? status.data_notices : [])].map(text => element("p", "notice", text));
      words.replaceChildren(...(failure ? [element("p", "error", `This could not be computed: ${failure}`)] : said));
    }
    for (const id of ["commands", "scenario", "refusal"]) setText(byId(id), status[id]);
    setText(byId("trouble").lastChild, status.trouble);
    setText(byId("busy"), status.reloading ? "Reloading…" : status.saving ? "Drawing the figure…" : "");
    for (const id of ["refusal", "trouble"]) byId(id).hidden = !status[id];
    byId("profiles").hidden = !status.has_profiles;
  }

  function download([, name, bytes]) {
    const file = new Blob([Uint8Array.from(atob(bytes), letter => letter.charCodeAt(0))]);
    Object.assign(document.createElement("a"), {href: URL.createObjectURL(file), download: name}).click();
  }

  function showParts(parts) {
    const focused = document.activeElement.ariaLabel;
    for (const [id, html] of Object.entries(parts)) {
      if (drawn[`#${id}`] !== html) byId(id).innerHTML = drawn[`#${id}`] = html;
    }
    if (focused && document.activeElement === document.body) all("input").find(one => one.ariaLabel === focused)?.focus();
    document.title = document.querySelector("h1")?.textContent ?? document.title;
  }

  const SHOW = {
    controls: showParts,
    outcome: showParts,
    diagram: picture => showPicture("diagram", picture),
    map: picture => showPicture("map", picture),
    download,
  };

  function redraw(from) {
    channel = from;
    status = JSON.parse(channel.status);
    for (const [name, show] of Object.entries(SHOW)) {
      if (channel[name] && channel[name] !== drawn[name]) show(JSON.parse(drawn[name] = channel[name]));
    }
    if (status.heard === serial || document.querySelector("[type=range]:not([max])")) showReadings();
    showMarks();
    showWords();
    showStates();
  }

  function lose() {
    document.body.classList.add("is-lost");
    byId("lost").hidden = false;
    channel = null;
    showStates();
  }

  document.addEventListener("input", ({target}) => {
    if (target.type === "range") {
      const {what, name} = target.parentNode.dataset, value = rounded(+target.value, +target.min, +target.max);
      fill(target.nextElementSibling, value);
      ask(what, name, value);
    } else if (target.id === "sought") ask("sought", null, target.value);
    else if (target.type === "text") target.dataset.typing = "yes";
  });
  document.addEventListener("change", ({target}) => {
    const {what, name} = target.closest("[data-what]")?.dataset ?? {};
    delete target.dataset.typing;
    if (what && target.type !== "range") ask(what, name, target.type === "checkbox" ? target.checked : target.value);
  });
  document.addEventListener("focusout", ({target}) => delete target.dataset.typing);
  document.addEventListener("click", ({target}) => {
    const {save, copy} = target.dataset;
    if (save) ask("save", save, target.value);
    else if (copy) navigator.clipboard.writeText(byId(copy).textContent);
    else if (target.id === "reset") ask("reset");
    else if (target.matches(".slider button")) ask(target.parentNode.dataset.what, target.parentNode.dataset.name, "");
    else if (target.id === "refusal") target.hidden = true;
  });
  return {redraw, lose};
})();
