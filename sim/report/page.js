const FRAMES_PER_SECOND = 24;

for (const wipe of document.querySelectorAll(".wipe")) {
  const slider = wipe.querySelector("input");
  slider.oninput = () => wipe.style.setProperty("--cut", `${(100 * slider.value) / slider.max}%`);
}

for (const player of document.querySelectorAll(".player")) {
  const frames = [...player.querySelectorAll(".frame")];
  const slider = player.querySelector("input");
  const button = player.querySelector("button");
  const cursor = player.querySelector(".cursor");
  let timer = null;

  // A long clip has pictures of only some frames, all the same distance apart.
  slider.step = frames[1].dataset.index;

  const show = () => {
    for (const frame of frames) frame.hidden = frame.dataset.index !== slider.value;
    cursor.setAttribute("transform", `translate(${(100 * slider.value) / slider.max})`);
  };
  const advance = () => {
    const next = slider.valueAsNumber + Number(slider.step);
    slider.value = next > slider.max ? 0 : next;
    show();
  };

  slider.oninput = show;
  button.onclick = () => {
    clearInterval(timer);
    timer = timer ? null : setInterval(advance, 1000 / FRAMES_PER_SECOND);
    button.textContent = timer ? "Pause" : "Play";
  };
}
