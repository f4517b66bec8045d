// Notes what the interpreter does to the files that a real board would keep in flash.

const WRITE = 3, APPEND = 1024;

export function keepJournal(FS, isInFlash, journal) {
  const wrap = (name, note) => {
    const original = FS[name];
    FS[name] = (...inputs) => {
      const result = original(...inputs);
      note(result, ...inputs);
      return result;
    };
  };
  const absolute = (path) => (path[0] === "/" ? path : `${FS.cwd()}/${path}`).replace(/\/+/g, "/");
  const streams = new WeakSet();
  wrap("open", (stream) => {
    if (!isInFlash(stream.path) || FS.isDir(stream.node.mode)) return;
    streams.add(stream);
    const mode = stream.flags & APPEND ? "append" : stream.flags & WRITE ? "write" : "read";
    journal.push(["open", (stream.number = stream.fd), stream.path, mode]);
  });
  const onStream = (name, details) =>
    wrap(name, (result, stream) => {
      if (streams.has(stream)) journal.push([name, stream.number, ...details(result, stream)]);
    });
  onStream("write", (count) => [count]);
  onStream("read", (count, stream) => [Math.max(stream.position - count, 0), count]);
  onStream("close", () => []);
  for (const [name, pathCount] of Object.entries({ stat: 1, mkdir: 1, unlink: 1, rmdir: 1, rename: 2 })) {
    wrap(name, (_, ...inputs) => {
      const paths = inputs.slice(0, pathCount).map(absolute);
      if (paths.every(isInFlash)) journal.push([name, ...paths]);
    });
  }
}
