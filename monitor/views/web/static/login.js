import { post } from "./requests.js";

const form = document.getElementById("login");
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await post("login", Object.fromEntries(new FormData(form)));
    location.reload();
  } catch (error) {
    document.getElementById("refusal").textContent = error.message;
  }
});
