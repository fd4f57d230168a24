// Talks to the daemon.

const READ_MS = 7000; // the daemon admits to being stuck after five seconds
const WRITE_MS = 30000; // a broker's test may take long

export class Failure extends Error {
  constructor(status, message) {
    super(message);
    this.status = status; // 0 if nothing answered
  }
}

async function ask(path, options, limitMs, read = "json") {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), limitMs);
  try {
    const answer = await fetch(`api/${path}`, { ...options, signal: giveUp.signal });
    if (answer.ok) return await answer[read]();
    if (answer.status === 413) throw new Failure(413, "That is too long.");
    throw new Failure(answer.status, (await answer.json()).error);
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(0, "Upright does not answer.");
  } finally {
    clearTimeout(timer);
  }
}

export const get = (path, query = {}, read = "json") =>
  ask(`${path}?${new URLSearchParams(query)}`, {}, READ_MS, read);

async function send(method, path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const answer = await ask(path, { method, headers, body: JSON.stringify(body) }, WRITE_MS);
  document.dispatchEvent(new Event("changed"));
  return answer;
}

export const post = (path, body) => send("POST", path, body);
export const remove = (path, body) => send("DELETE", path, body);

/** Does `work` again and again while the page is in view. Returns a way to do it at once. */
export function keepDoing(work, pauseMs) {
  let wake = () => {};
  let hurried = false;
  const hurry = () => {
    hurried = true;
    wake();
  };
  document.addEventListener("visibilitychange", hurry);
  (async () => {
    for (;;) {
      hurried = false;
      if (!document.hidden) await work().catch(console.error);
      if (hurried) continue;
      await new Promise((resolve) => {
        wake = resolve;
        if (!document.hidden) setTimeout(resolve, pauseMs);
      });
    }
  })();
  return hurry;
}
