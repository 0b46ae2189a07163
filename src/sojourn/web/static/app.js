// The server renders every screen. This only sends what changed, and swaps in what comes back.
"use strict";

const byId = (id) => document.getElementById(id);
const on = (id, type, act) => byId(id)?.addEventListener(type, act);
const STOPPED = "sojourn does not answer. If it has stopped, start it again and use its new link.";

function alarm(words) {
  byId("alarm").textContent = words;
  byId("alarm").hidden = !words;
}

function fits(input) {
  const { uploadBytes, tooLarge } = document.body.dataset;
  const small = [...input.files].every((file) => file.size <= Number(uploadBytes));
  if (!small) input.value = "";
  alarm(small ? "" : tooLarge);
  return small;
}

function reveal(element) {
  if (!element) return;
  for (let part = element.closest("details"); part; part = part.parentElement.closest("details")) {
    part.open = true;
  }
  element.focus({ preventScroll: true });
  (element.closest(".field, .effects") ?? element).scrollIntoView({ block: "nearest" });
}

function openFiles() {
  const [zone, input] = [byId("drop"), byId("file")];
  const send = () => {
    if (!input.files.length || !fits(input)) return;
    zone.querySelector("h2").textContent = `Reading ${input.files[0].name}…`;
    zone.submit();
  };
  input.addEventListener("change", send);
  // Anywhere on the page, or a near miss would make the browser leave it for the file.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    const { files } = event.dataTransfer;
    if (!files.length) return;
    event.preventDefault();
    zone.classList.remove("over");
    if (files.length > 1) return alarm("Drop one file. Others can be added on the next screen.");
    input.files = files;
    send();
  });
}

// A form that is sent as it changes, one request at a time. Its `data-part`s follow the answer.
function liveForm(form) {
  const parts = (page) => [...page.querySelectorAll("[data-part]")];
  const rendered = new Map(parts(form).map((part) => [part.id, part.innerHTML]));
  // Where the parts hold fields, an answer that is behind the user would undo their typing.
  const holdsFields = form.querySelector("[data-part] :is(input, select)") !== null;
  let [edits, wanted, busy, pressed] = [0, false, false, false];

  function swap(page) {
    const focus = document.activeElement;
    const home = focus.closest(".field")?.querySelector("[id]") ?? focus.parentElement;
    const opened = [...form.querySelectorAll("details[open]")].map((each) => each.id);
    for (const part of parts(page)) {
      if (rendered.get(part.id) === part.innerHTML) continue;
      rendered.set(part.id, part.innerHTML);
      byId(part.id).replaceChildren(...part.childNodes);
    }
    for (const id of opened) byId(id)?.setAttribute("open", "");
    if (focus.isConnected) return;
    const again = byId(focus.id) ?? byId(home.id);
    (again?.matches("details") ? again.firstElementChild : again)?.focus({ preventScroll: true });
    if (again?.type === "text" && focus.type === "text") {
      again.setSelectionRange(focus.selectionStart, focus.selectionEnd);
    }
  }

  async function refresh() {
    wanted = true;
    if (busy) return;
    busy = true;
    form.setAttribute("aria-busy", "true");
    try {
      while (wanted) {
        wanted = false;
        const sent = edits;
        const answer = await fetch(form.action, { method: "POST", body: new FormData(form) });
        const page = new DOMParser().parseFromString(await answer.text(), "text/html");
        if (!answer.ok) return alarm((page.querySelector("main p") ?? page.body).textContent);
        // Nor may a control vanish in the middle of a click.
        while (holdsFields && pressed) await new Promise((resume) => setTimeout(resume, 30));
        if (holdsFields && edits !== sent) wanted = true;
        else swap(page);
      }
      alarm("");
    } catch {
      alarm(STOPPED);
    } finally {
      busy = false;
      form.removeAttribute("aria-busy");
    }
  }

  for (const type of ["input", "change"]) {
    form.addEventListener(type, ({ target }) => {
      edits += 1;
      if (target.type === "file") {
        if (type === "change" && fits(target)) refresh();
      } else if (target.closest("[data-asks]")?.dataset.asks === type) refresh();
    });
  }
  form.addEventListener("pointerdown", ({ target }) => (pressed = target.tagName !== "SELECT"));
  for (const type of ["pointerup", "pointercancel", "contextmenu"]) {
    document.addEventListener(type, () => (pressed = false));
  }
  return refresh;
}

function addBox(button) {
  const box = button.previousElementSibling.cloneNode();
  box.id = `${button.parentElement.firstElementChild.id}-${button.parentElement.children.length}`;
  box.value = "";
  box.setAttribute("aria-label", button.dataset.another);
  button.before(box);
  box.focus();
}

function slideCurves(refresh) {
  const [slider, life, curve] = ["slider", "life", "curve"].map(byId);
  const follow = () => {
    const years = Number(life.value);
    if (!(years > 0)) return;
    slider.max = Math.max(slider.max, Math.ceil(years));
    slider.value = years;
  };
  slider.addEventListener("input", () => (life.value = slider.value));
  life.addEventListener("change", follow);
  for (const button of document.querySelectorAll("button[data-curve]")) {
    button.addEventListener("click", () => {
      [curve.value, life.value] = [button.dataset.curve, button.dataset.life];
      follow();
      refresh();
    });
  }
  document.querySelector(".accounts [aria-current]").scrollIntoView({ block: "nearest" });
}

async function followProgress(address) {
  try {
    for (;;) {
      const answer = await fetch(address);
      const { ended, label, done, total } = answer.ok ? await answer.json() : { ended: true };
      if (ended) return location.reload();
      if (byId("step").textContent !== label) byId("step").textContent = label;
      const [some, all] = [done, total].map((count) => count.toLocaleString("en"));
      byId("count").textContent = total > 1 ? `${some} of ${all}` : "";
      if (total > 1) byId("bar").value = done / total;
      else byId("bar").removeAttribute("value");
    }
  } catch {
    // Leaving the screen also ends the request.
    setTimeout(alarm, 1000, STOPPED);
  }
}

// The plots take the places of their blanks, so that the reader's place on the screen is kept.
async function awaitPlots(address) {
  try {
    for (let ended = false; !ended; ) {
      const answer = await fetch(address);
      ended = !answer.ok || (await answer.json()).ended;
    }
    const text = await (await fetch(location.href)).text();
    const plots = new DOMParser().parseFromString(text, "text/html").querySelector(".plots");
    if (!plots) return location.reload();
    document.querySelector(".plots").replaceWith(plots);
    byId("drawing").remove();
    byId("print").disabled = false;
  } catch {
    setTimeout(alarm, 1000, STOPPED);
  }
}

async function copyCommand() {
  byId("repeat").hidden = false;
  scrollTo(0, 0);
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copied").textContent = "Copied.";
  } catch {
    getSelection().selectAllChildren(byId("command"));
    byId("copied").textContent = "The command is selected. Copy it by keyboard.";
  }
}

document.addEventListener("click", (event) => {
  const another = event.target.closest("[data-another]");
  if (another) addBox(another);
  const link = event.target.closest('a[href^="#field-"]');
  if (link) {
    event.preventDefault();
    reveal(byId(link.hash.slice(1)));
  }
});
document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});
on("copy", "click", copyCommand);
on("print", "click", () => print());

if (byId("drop")) openFiles();
if (byId("working")) followProgress(byId("working").dataset.progress);
if (byId("drawing")) awaitPlots(byId("drawing").dataset.progress);
if (byId("form")) {
  history.replaceState(null, ""); // so that going back to it never asks to send a form again
  const refresh = liveForm(byId("form"));
  if (byId("slider")) slideCurves(refresh);
  const error = document.querySelector(".error:not(:empty)");
  const field = error && document.querySelector(`[aria-describedby~="${CSS.escape(error.id)}"]`);
  reveal(location.hash.startsWith("#field-") ? byId(location.hash.slice(1)) : (field ?? error));
}
