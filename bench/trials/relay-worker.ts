// One hop of a relay by postMessage: between the main thread and the other worker, or straight back.
self.onmessage = ({ data: { port, echoes } }: MessageEvent<{ port: MessagePort; echoes: boolean }>) => {
  port.onmessage = ({ data }) => (echoes ? port.postMessage(data) : postMessage(data));
  self.onmessage = ({ data }) => port.postMessage(data);
};
