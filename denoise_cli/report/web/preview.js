const steps = all("button[data-step]");
const further = all(".further .choices").map(group => all("button", group));
const command = document.getElementById("command");
const copy = document.getElementById("copy");

const pressed = buttons => buttons.findIndex(button => button.getAttribute("aria-pressed") === "true");

function setStep(wanted) {
  choose("step", clamp(wanted, 0, steps.length - 1));
  // Pictures and commands are in the order of the further options, with the step changing fastest.
  const chosen = [...further, steps].reduce((index, buttons) => index * buttons.length + pressed(buttons), 0);
  for (const layer of all(".layer:is(.after, .removed)")) {
    all("img", layer).forEach((image, index) => image.classList.toggle("shown", index === chosen));
  }
  // Each word in a box of its own, so that a line does not break after the dashes of an option.
  const words = all("[data-command]")[chosen].dataset.command.split(/(?<= )/);
  command.replaceChildren(...words.map(textContent => Object.assign(document.createElement("span"), { textContent })));
  copy.textContent = "Copy";
}

async function copyCommand() {
  try {
    await navigator.clipboard.writeText(command.textContent);
    copy.textContent = "Copied";
  } catch {
    // A page that is served without TLS has no clipboard of its own.
    getSelection().selectAllChildren(command);
    copy.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
}

steps.forEach((button, step) => (button.onclick = shortcuts[step + 1] = () => setStep(step)));
for (const buttons of further) {
  for (const button of buttons) {
    button.onclick = () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      setStep(pressed(steps));
    };
  }
}
shortcuts.arrowleft = () => setStep(+page.dataset.step - 1);
shortcuts.arrowright = () => setStep(+page.dataset.step + 1);
copy.onclick = shortcuts.c = copyCommand;

const brightness = document.getElementById("true");
if (brightness) {
  brightness.onclick = shortcuts.t = () => {
    brightness.setAttribute("aria-pressed", brightness.getAttribute("aria-pressed") === "false");
    for (const image of all("img[data-other]")) [image.src, image.dataset.other] = [image.dataset.other, image.src];
  };
}

for (const box of all(".overview a")) {
  const region = document.querySelector(box.hash);
  region.onpointerenter = region.onpointerleave = ({ type }) => box.classList.toggle("lit", type === "pointerenter");
}
setStep(pressed(steps));
