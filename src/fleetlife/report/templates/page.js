const results = new Blob([document.getElementById("results").textContent], { type: "application/json" });
document.getElementById("json").href = URL.createObjectURL(results);

// Paper cannot be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((fold) => { fold.open = true; });
});
addEventListener("afterprint", () => folded.forEach((fold) => { fold.open = false; }));
