// The site's search. MkDocs's own starts a worker and fetches its index, and a browser allows
// neither to a page that was opened from disk. It does allow scripts, so the index comes as one.

function loadScript(name) {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = `${base_url}/search/${name}`;
    script.onload = resolve;
    script.onerror = reject;
    document.head.append(script);
  });
}

function element(tag, ...contents) {
  const made = document.createElement(tag);
  made.append(...contents);
  return made;
}

function article(section) {
  const link = element("a", section.title);
  link.href = `${base_url}/${section.location}`;
  return element("article", element("h3", link), element("p", section.text.slice(0, 200)));
}

async function startSearch(input, results) {
  await Promise.all(["lunr.js", "search_index.js"].map(loadScript));
  const sections = searchIndex.docs;
  const index = lunr(function () {
    this.field("title", { boost: 10 });
    this.field("text");
    sections.forEach((section, id) => this.add({ ...section, id }));
  });

  function search() {
    // Word by word, since lunr's own syntax would read --set as "without set".
    const words = lunr.tokenizer(input.value).map(lunr.trimmer);
    const found = words.length ? index.query((query) => query.term(words)) : [];
    results.replaceChildren(...found.map((match) => article(sections[match.ref])));
    if (words.length && !found.length) results.append(results.dataset.noResultsText);
  }

  input.value = new URLSearchParams(location.search).get("q") ?? "";
  input.addEventListener("input", search);
  search();
}

const searchResults = document.getElementById("mkdocs-search-results");
if (searchResults) {
  startSearch(document.getElementById("mkdocs-search-query"), searchResults).catch(() => {
    searchResults.textContent = "The search could not be loaded.";
  });
}
