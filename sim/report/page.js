const ARROWS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

const controls = document.querySelector("nav form");
controls.oninput = ({ target }) => {
  for (const box of controls.querySelectorAll("[type=checkbox]")) box.checked &&= box === target;
  const { exposure } = controls.elements;
  if (!exposure) return;
  if (target !== exposure) exposure.value = 0;
  const stops = exposure.valueAsNumber;
  const unit = Math.abs(stops) === 1 ? "stop" : "stops";
  controls.querySelector("output").value = `${stops > 0 ? "+" : ""}${stops} ${unit}`;
  document.body.classList.toggle("exposed", stops !== 0);
  for (const filter of document.querySelectorAll("filter")) {
    const table = JSON.parse(filter.dataset.tables)[stops];
    for (const colour of filter.firstElementChild.children) colour.setAttribute("tableValues", table);
  }
};

for (const wipe of document.querySelectorAll(".wipe")) {
  const slider = wipe.querySelector("input");
  slider.oninput = () => wipe.style.setProperty("--cut", `${(100 * slider.value) / slider.max}%`);
}

for (const player of document.querySelectorAll(".player")) {
  // A long clip has pictures of only some frames. `place` is an index into those pictures.
  const frames = [...player.querySelectorAll(".frame")];
  const indices = frames.map((frame) => Number(frame.dataset.index));
  const slider = player.querySelector("input");
  const button = player.querySelector(".play");
  const jump = player.closest("section").querySelector(".jump");
  let place = 0;
  let timer = null;

  const show = (next) => {
    frames[place].hidden = true;
    place = next;
    frames[place].hidden = false;
    slider.value = indices[place];
    for (const cursor of player.querySelectorAll(".cursor")) {
      cursor.setAttribute("transform", `translate(${(100 * indices[place]) / slider.max})`);
    }
  };
  const showNearest = (index) => {
    const distances = indices.map((own) => Math.abs(own - index));
    show(distances.indexOf(Math.min(...distances)));
  };
  const play = (on) => {
    clearInterval(timer);
    timer = on ? setInterval(() => show((place + 1) % frames.length), 1000 / player.dataset.rate) : null;
    button.textContent = on ? "Pause" : "Play";
  };

  button.onclick = () => play(!timer);
  slider.oninput = () => {
    play(false);
    showNearest(slider.valueAsNumber);
  };
  slider.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    play(false);
    show(Math.max(0, Math.min(place + ARROWS[event.key], frames.length - 1)));
  };
  jump.onclick = () => {
    play(false);
    showNearest(Number(jump.dataset.index));
    player.scrollIntoView();
    slider.focus({ preventScroll: true });
  };
}
