// A stand-in for WinMM's MIDI calls, written from their documentation. Tests work it through the StandIn functions.
// A handle dies with its device, a port opens only once, and input comes from a thread of the driver's own.
#define _WINMM_
#include <windows.h>
#include <mmsystem.h>
#include <mmddk.h>
#include <string.h>

#define API __declspec(dllexport) MMRESULT WINAPI
#define CONTROL __declspec(dllexport)

enum { MOST = 256, STREAM_BYTES = 1 << 20, CABLE_BYTES_PER_SECOND = 3125 };
enum { SOURCE = 1, DESTINATION = 2, LOOP = 4, TAKEN = 8, BLOCKS = 16, HANGS = 32, SYNTH = 64 };

typedef void(CALLBACK *Callback)(HMIDIIN, UINT, DWORD_PTR, DWORD_PTR, DWORD_PTR);
typedef struct { BYTE *bytes; int length, read; } Stream;
typedef struct {
  char name[MAXPNAMELEN];
  WCHAR path[64];
  int traits, plugged, is_open[3], started, in_sysex, longest_piece;
  Stream wire, played;
  Callback callback;
  DWORD_PTR instance;
  MIDIHDR *buffers, *sending;
  DWORD started_at, sent_at;
} Device;

static Device devices[MOST];
static int count, prepared;
/** Held during each callback, so a reset waits for the callback that is running. */
static CRITICAL_SECTION driver;

static Device *at_index(int direction, UINT_PTR index) {
  for (Device *device = devices; device < devices + count; device++)
    if (device->plugged && device->traits & direction && index-- == 0) return device;
  return NULL;
}
static UINT count_of(int direction) {
  UINT found = 0;
  while (at_index(direction, found)) found++;
  return found;
}
static void append(Stream *stream, const void *bytes, int length) {
  EnterCriticalSection(&driver);
  memcpy(stream->bytes + stream->length, bytes, length);
  stream->length += length;
  LeaveCriticalSection(&driver);
}
static int length_of(BYTE status) {
  if (status < 0xf0) return (status & 0xe0) == 0xc0 ? 2 : 3;
  return status == 0xf2 ? 3 : status == 0xf1 || status == 0xf3 ? 2 : 1;
}
#define LIVE(handle) Device *device = (Device *)handle; if (!device->plugged) return MMSYSERR_NODRIVER

// What both directions share

static MMRESULT open_port(int direction, UINT index, Device **opened) {
  Device *device = at_index(direction, index);
  if (!device) return MMSYSERR_BADDEVICEID;
  if (device->is_open[direction] || device->traits & TAKEN) return MMSYSERR_ALLOCATED;
  device->is_open[direction] = 1;
  *opened = device;
  return 0;
}
static MMRESULT prepare(void *handle, MIDIHDR *header, UINT size) {
  LIVE(handle);
  if (size < sizeof *header || !header->lpData || header->dwFlags) return MMSYSERR_INVALPARAM;
  header->dwFlags = MHDR_PREPARED;
  prepared++;
  return 0;
}
static MMRESULT unprepare(void *handle, MIDIHDR *header) {
  LIVE(handle);
  if (header->dwFlags & MHDR_INQUEUE) return MIDIERR_STILLPLAYING;
  if (header->dwFlags & MHDR_PREPARED) prepared--;
  header->dwFlags &= ~MHDR_PREPARED;
  return 0;
}
static void finish(MIDIHDR *header) { header->dwFlags = (header->dwFlags & ~MHDR_INQUEUE) | MHDR_DONE; }
static MMRESULT query(Device *device, UINT message, DWORD_PTR buffer, DWORD_PTR size) {
  if (!device) return MMSYSERR_BADDEVICEID;
  if (message != DRV_QUERYDEVICEINTERFACE || !device->path[0]) return MMSYSERR_NOTSUPPORTED;
  lstrcpynW((WCHAR *)buffer, device->path, size / sizeof(WCHAR));
  return 0;
}

// Output

static void put_on_wire(Device *device, const void *bytes, int length) {
  append(&device->wire, bytes, length);
  if (device->traits & LOOP) append(&device->played, bytes, length);
}
/** A buffer is read only when its time is up, so one that is changed or freed too soon shows on the wire. */
static void catch_up(Device *device) {
  EnterCriticalSection(&driver);
  MIDIHDR *header = device->sending;
  if (header && !(device->traits & HANGS) && GetTickCount() >= device->sent_at) {
    put_on_wire(device, header->lpData, header->dwBufferLength);
    finish(header);
    device->sending = NULL;
  }
  LeaveCriticalSection(&driver);
}

API midiOutGetNumDevs(void) { return count_of(DESTINATION); }
API midiOutGetDevCapsA(UINT_PTR index, MIDIOUTCAPSA *caps, UINT size) {
  Device *device = at_index(DESTINATION, index);
  if (!device || size != sizeof *caps) return MMSYSERR_BADDEVICEID;
  strcpy(caps->szPname, device->name);
  caps->wTechnology = device->traits & SYNTH ? MOD_SWSYNTH : MOD_MIDIPORT;
  return 0;
}
API midiOutMessage(HMIDIOUT index, UINT message, DWORD_PTR buffer, DWORD_PTR size) {
  return query(at_index(DESTINATION, (UINT_PTR)index), message, buffer, size);
}
API midiOutOpen(HMIDIOUT *handle, UINT index, DWORD_PTR callback, DWORD_PTR instance, DWORD flags) {
  return open_port(DESTINATION, index, (Device **)handle);
}
API midiOutPrepareHeader(HMIDIOUT handle, MIDIHDR *header, UINT size) { return prepare(handle, header, size); }
API midiOutUnprepareHeader(HMIDIOUT handle, MIDIHDR *header, UINT size) { return unprepare(handle, header); }
API midiOutShortMsg(HMIDIOUT handle, DWORD message) {
  LIVE(handle);
  BYTE status = message;
  if (status < 0x80 || status == 0xf0 || status == 0xf7) return MMSYSERR_INVALPARAM;
  if (device->sending) return MIDIERR_NOTREADY;
  put_on_wire(device, &message, length_of(status));
  return 0;
}
API midiOutLongMsg(HMIDIOUT handle, MIDIHDR *header, UINT size) {
  LIVE(handle);
  if (!(header->dwFlags & MHDR_PREPARED)) return MIDIERR_UNPREPARED;
  if (device->sending) return MIDIERR_NOTREADY;
  device->longest_piece = max(device->longest_piece, (int)header->dwBufferLength);
  header->dwFlags |= MHDR_INQUEUE;
  device->sent_at = GetTickCount() + (device->traits & LOOP ? 0 : header->dwBufferLength * 1000 / CABLE_BYTES_PER_SECOND);
  device->sending = header;
  for (catch_up(device); device->traits & BLOCKS && device->sending; catch_up(device)) Sleep(1);
  return 0;
}
API midiOutReset(HMIDIOUT handle) {
  LIVE(handle);
  EnterCriticalSection(&driver);
  if (device->sending) finish(device->sending);
  device->sending = NULL;
  LeaveCriticalSection(&driver);
  return 0;
}
API midiOutClose(HMIDIOUT handle) {
  Device *device = (Device *)handle;
  if (device->plugged && device->sending) return MIDIERR_STILLPLAYING;
  return device->is_open[DESTINATION] = 0;
}

// Input

static void tell(Device *device, UINT notice, DWORD_PTR parameter) {
  device->callback((HMIDIIN)device, notice, device->instance, parameter, GetTickCount() - device->started_at);
}
static void return_buffer(Device *device, UINT notice) {
  MIDIHDR *header = device->buffers;
  if (!header) return;
  device->buffers = header->lpNext;
  finish(header);
  tell(device, notice, (DWORD_PTR)header);
}
/** Like a real driver, it drops the bytes of a SysEx for which it has no buffer. */
static void deliver(Device *device) {
  Stream *played = &device->played;
  while (played->read < played->length) {
    BYTE *next = played->bytes + played->read;
    if (*next < 0x80 || *next == 0xf0 || *next == 0xf7) {
      MIDIHDR *header = device->buffers;
      played->read++;
      device->in_sysex = *next != 0xf7;
      if (header) header->lpData[header->dwBytesRecorded++] = *next;
      if (header && (*next == 0xf7 || header->dwBytesRecorded == header->dwBufferLength)) return_buffer(device, MIM_LONGDATA);
    } else {
      DWORD message = 0;
      memcpy(&message, next, length_of(*next));
      played->read += length_of(*next);
      if (*next < 0xf8 && device->in_sysex) return_buffer(device, MIM_LONGERROR);
      if (*next < 0xf8) device->in_sysex = 0;
      tell(device, MIM_DATA, message);
    }
  }
}
static DWORD WINAPI run_driver(void *unused) {
  for (;; Sleep(1)) {
    EnterCriticalSection(&driver);
    for (Device *device = devices; device < devices + count; device++) {
      if (device->plugged) catch_up(device);
      if (device->plugged && device->started) deliver(device);
    }
    LeaveCriticalSection(&driver);
  }
  return 0;
}

API midiInGetNumDevs(void) { return count_of(SOURCE); }
API midiInGetDevCapsA(UINT_PTR index, MIDIINCAPSA *caps, UINT size) {
  Device *device = at_index(SOURCE, index);
  if (!device || size != sizeof *caps) return MMSYSERR_BADDEVICEID;
  strcpy(caps->szPname, device->name);
  return 0;
}
API midiInMessage(HMIDIIN index, UINT message, DWORD_PTR buffer, DWORD_PTR size) {
  return query(at_index(SOURCE, (UINT_PTR)index), message, buffer, size);
}
API midiInOpen(HMIDIIN *handle, UINT index, DWORD_PTR callback, DWORD_PTR instance, DWORD flags) {
  MMRESULT result = flags == CALLBACK_FUNCTION ? open_port(SOURCE, index, (Device **)handle) : MMSYSERR_INVALFLAG;
  if (result) return result;
  Device *device = (Device *)*handle;
  device->callback = (Callback)callback;
  device->instance = instance;
  tell(device, MIM_OPEN, 0);
  return 0;
}
API midiInPrepareHeader(HMIDIIN handle, MIDIHDR *header, UINT size) { return prepare(handle, header, size); }
API midiInUnprepareHeader(HMIDIIN handle, MIDIHDR *header, UINT size) { return unprepare(handle, header); }
API midiInAddBuffer(HMIDIIN handle, MIDIHDR *header, UINT size) {
  LIVE(handle);
  if (!(header->dwFlags & MHDR_PREPARED)) return MIDIERR_UNPREPARED;
  if (header->dwFlags & MHDR_INQUEUE) return MIDIERR_STILLPLAYING;
  EnterCriticalSection(&driver);
  MIDIHDR **last = &device->buffers;
  while (*last) last = &(*last)->lpNext;
  header->dwFlags = MHDR_PREPARED | MHDR_INQUEUE;
  header->dwBytesRecorded = 0;
  header->lpNext = NULL;
  *last = header;
  LeaveCriticalSection(&driver);
  return 0;
}
API midiInStart(HMIDIIN handle) {
  LIVE(handle);
  EnterCriticalSection(&driver);
  if (!device->started) device->started_at = GetTickCount(), device->played.read = device->played.length;
  device->started = 1;
  LeaveCriticalSection(&driver);
  return 0;
}
API midiInStop(HMIDIIN handle) {
  LIVE(handle);
  return device->started = 0;
}
/** Buffers come back on the driver's thread, for which the caller waits: a lock held meanwhile is a deadlock. */
static DWORD WINAPI return_all(void *handle) {
  Device *device = handle;
  EnterCriticalSection(&driver);
  device->started = device->in_sysex = 0;
  while (device->buffers) return_buffer(device, MIM_LONGDATA);
  LeaveCriticalSection(&driver);
  return 0;
}
API midiInReset(HMIDIIN handle) {
  LIVE(handle);
  HANDLE thread = CreateThread(NULL, 0, return_all, device, 0, NULL);
  WaitForSingleObject(thread, INFINITE);
  return !CloseHandle(thread);
}
API midiInClose(HMIDIIN handle) {
  Device *device = (Device *)handle;
  if (device->plugged && device->buffers) return MIDIERR_STILLPLAYING;
  tell(device, MIM_CLOSE, 0);
  return device->is_open[SOURCE] = 0;
}

// For tests. A device is known by the number that StandInPlug gives.

CONTROL int StandInPlug(const WCHAR *name, const WCHAR *path, int traits) {
  Device *device = &devices[count];
  char whole[256];
  WideCharToMultiByte(CP_ACP, 0, name, -1, whole, sizeof whole, NULL, NULL);
  lstrcpynA(device->name, whole, MAXPNAMELEN);
  lstrcpynW(device->path, path, ARRAYSIZE(device->path));
  device->wire.bytes = malloc(STREAM_BYTES);
  device->played.bytes = malloc(STREAM_BYTES);
  device->traits = traits;
  device->plugged = 1;
  if (count == 0) CreateThread(NULL, 0, run_driver, NULL, 0, NULL);
  return count++;
}
CONTROL void StandInUnplug(int device) {
  EnterCriticalSection(&driver);
  devices[device].plugged = 0;
  LeaveCriticalSection(&driver);
}
CONTROL void StandInSetTraits(int device, int traits) { devices[device].traits = traits; }
CONTROL void StandInPlay(int device, const BYTE *bytes, int length) { append(&devices[device].played, bytes, length); }
CONTROL int StandInUnplayed(int device) { return devices[device].played.length - devices[device].played.read; }
CONTROL int StandInWire(int device, BYTE *bytes) {
  int length = devices[device].wire.length;
  memcpy(bytes, devices[device].wire.bytes, length);
  return length;
}
CONTROL int StandInLongestPiece(int device) { return devices[device].longest_piece; }
CONTROL int StandInOpenHandles(int device) { return devices[device].is_open[SOURCE] + devices[device].is_open[DESTINATION]; }
CONTROL int StandInPreparedBuffers(void) { return prepared; }

BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void *unused) {
  HMODULE pinned;
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  InitializeCriticalSection(&driver);
  return GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_PIN, "winxx.dll", &pinned);
}
