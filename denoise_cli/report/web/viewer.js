const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const page = document.body;
const ZOOMS = [1, 2, 4];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ARROW_STEP = 40; // Pixels of the screen.

// A whole number of the screen's pixels for each of the picture's, or the grain would be uneven.
const pixel = () => Math.max(1, Math.round(devicePixelRatio)) / devicePixelRatio;
const scale = () => pixel() * page.dataset.zoom;

class Viewer {
  constructor(element) {
    this.element = element;
    this.slider = element.querySelector("input");
    [this.width, this.height] = ["--width", "--height"].map(name => +element.style.getPropertyValue(name));
    this.aim = element.dataset.aim?.split(" ").map(Number) ?? [this.width / 2, this.height / 2];
    this.slider.addEventListener("input", () => this.linked().forEach(viewer => viewer.divide(this.slider.value)));
    this.slider.addEventListener("keydown", event => this.nudge(event));
    element.addEventListener("pointerdown", event => this.drag(event));
    element.addEventListener("dblclick", event => this.zoomAt(event));
  }

  // Those of a lineup show the same place, and move together.
  linked() {
    const lineup = this.element.closest(".lineup");
    return lineup ? viewers.filter(viewer => lineup.contains(viewer.element)) : [this];
  }

  divide(percent) {
    this.slider.value = percent;
    this.element.style.setProperty("--split", `${percent}%`);
  }

  // Puts a point of the picture in the middle, as nearly as its edges allow.
  centre(x = this.aim[0], y = this.aim[1]) {
    this.aim = [x, y];
    const within = (at, length, room) => (room >= length ? length / 2 : clamp(at, room / 2, length - room / 2));
    this.x = within(x, this.width, this.element.clientWidth / scale());
    this.y = within(y, this.height, this.element.clientHeight / scale());
    this.element.style.setProperty("--x", this.x);
    this.element.style.setProperty("--y", this.y);
  }

  // The arrows move the picture. Left and right are the divider's at 100%, or with Shift.
  nudge(event) {
    const [across, down] = ARROWS[event.key] ?? [];
    const dividing = across && page.dataset.view === "split" && (page.dataset.zoom === "1" || event.shiftKey);
    if (across === undefined || dividing || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const [x, y] = [this.x + (across * ARROW_STEP) / scale(), this.y + (down * ARROW_STEP) / scale()];
    for (const viewer of this.linked()) viewer.centre(x, y);
  }

  drag(start) {
    if (start.button) return;
    const { element, x, y } = this;
    const box = element.getBoundingClientRect();
    const dividing = page.dataset.view === "split" && (page.dataset.zoom === "1" || start.target.matches(".divider"));
    const follow = ({ clientX, clientY }) => {
      for (const viewer of this.linked()) {
        if (dividing) viewer.divide(clamp((100 * (clientX - box.left)) / box.width, 0, 100));
        else viewer.centre(x - (clientX - start.clientX) / scale(), y - (clientY - start.clientY) / scale());
      }
    };
    element.setPointerCapture(start.pointerId);
    element.onpointermove = follow;
    element.onlostpointercapture = () => (element.onpointermove = null);
    if (start.pointerType !== "touch") follow(start); // A finger may only mean to scroll.
  }

  zoomAt({ clientX, clientY }) {
    const box = this.element.getBoundingClientRect();
    const x = this.x + (clientX - box.left - box.width / 2) / scale();
    const y = this.y + (clientY - box.top - box.height / 2) / scale();
    setZoom(page.dataset.zoom === "1" ? ZOOMS.at(-1) : 1);
    for (const viewer of this.linked()) {
      viewer.divide(50);
      viewer.centre(x, y);
    }
  }
}

const viewers = all(".viewer").map(element => new Viewer(element));

function choose(name, value) {
  page.dataset[name] = value;
  for (const button of all(`button[data-${name}]`)) {
    button.setAttribute("aria-pressed", button.dataset[name] === String(value));
  }
}

function setZoom(zoom) {
  choose("zoom", zoom);
  page.style.setProperty("--zoom", zoom);
  page.style.setProperty("--pixel", `${pixel()}px`);
  for (const viewer of viewers) viewer.centre();
}

const toggleView = view => choose("view", page.dataset.view === view ? "split" : view);

// A page may add its own.
const shortcuts = {
  a: () => toggleView("after"),
  b: () => toggleView("before"),
  r: () => toggleView("removed"),
  z: () => setZoom(ZOOMS[(ZOOMS.indexOf(+page.dataset.zoom) + 1) % ZOOMS.length]),
  escape: () => {
    choose("view", "split");
    setZoom(1);
  },
};

addEventListener("keydown", event => {
  const action = shortcuts[event.key.toLowerCase()];
  const slidersOwn = event.target.matches("input") && event.key.startsWith("Arrow");
  if (!action || slidersOwn || event.target.matches("select") || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
for (const button of all("button[data-view]")) button.onclick = () => choose("view", button.dataset.view);
for (const button of all("button[data-zoom]")) button.onclick = () => setZoom(button.dataset.zoom);
addEventListener("resize", () => setZoom(page.dataset.zoom));
setZoom(1);
