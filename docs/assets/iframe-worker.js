// A browser starts no worker for a page that is opened from a file, and the site's search runs in one. There, this
// runs the search in a hidden frame instead. The theme downloads a script for that unless it is given one of this name.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.body.appendChild(document.createElement("iframe"));
      frame.hidden = true;
      this.scope = frame.contentWindow;
      this.scope.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.scope.importScripts = (...urls) => Promise.all(urls.map((each) => this.load(each)));
      this.loaded = this.load(url);
    }

    load(src) {
      const script = this.scope.document.createElement("script");
      return new Promise((onload, onerror) => {
        this.scope.document.head.append(Object.assign(script, { src, onload, onerror }));
      });
    }

    postMessage(data) {
      this.loaded.then(() => this.scope.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
