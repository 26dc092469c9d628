// Calls to the server. Each rejects with an Error whose message is for the user.

const GONE = "The editor's server does not answer. Your text is still here, and Download keeps it.";

export async function call(name, body, signal) {
  const post = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  let response, answer;
  try {
    response = await fetch(`api/${name}`, { signal, ...(body && post) });
    answer = await response.json();
  } catch {
    throw new Error(GONE);
  }
  if (answer.refused) throw new Error(`${answer.refused.message} ${answer.refused.cure}`);
  if (!response.ok && !answer.conflict) throw new Error(GONE);
  return answer;
}
