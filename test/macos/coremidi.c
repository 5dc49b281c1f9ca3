// A stand-in for the parts of CoreMIDI, CoreFoundation and libSystem that the engine calls, with their signatures.
// Tests work it through the StandIn functions. As on macOS, input comes on a thread of its own in packets that are
// only lent, and other programs' ports appear only when the first client's thread runs its loop.
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef int32_t OSStatus;
typedef uint32_t MIDIObjectRef;
typedef const struct CFString *CFStringRef;
#pragma pack(push, 4)
typedef struct { uint64_t timeStamp; uint16_t length; uint8_t data[256]; } MIDIPacket;
typedef struct { uint32_t numPackets; MIDIPacket packet[1]; } MIDIPacketList;
#pragma pack(pop)
typedef void (*MIDIReadProc)(const MIDIPacketList *list, void *readProcRefCon, void *srcConnRefCon);

enum { INVALID_CLIENT = -10830, INVALID_PORT = -10831, UNKNOWN_ENDPOINT = -10834, UNKNOWN_PROPERTY = -10835,
       SERVER_START = -10839, NOT_FOUND = -10842, UTF8 = 0x08000100 };
enum { SOURCE, DESTINATION, CLIENT, INPUT_PORT, OUTPUT_PORT };
enum { MOST = 4096, WIRE_BYTES = 1 << 16 };

typedef struct {
  int kind;
  bool exists, listed;
  char name[128], driver[64];
  MIDIObjectRef client, source; // `source` is what an input port reads, or where a looped destination comes out
  MIDIReadProc read;
  void *refCon;
  uint8_t *wire;
  int wireLength;
} Object;

static Object objects[MOST];
static MIDIObjectRef count = 1;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static __thread bool madeFirstClient;
static bool hadClient;
static char refused[256];

#define REFUSABLE(status) if (strstr(refused, __func__)) return status

// A string's reference has its top bit set, like a tagged pointer, so that it does not survive being a double.
static char *strings[1 << 16] = { "name", "driver", "default mode" };
static int liveStrings;
#define STRING(index) ((CFStringRef)(1ULL << 63 | (uint64_t)(index) << 1 | 1))
static char **textOf(CFStringRef string) {
  if (!((uintptr_t)string & 1)) abort();
  return &strings[(uint32_t)(uintptr_t)string >> 1];
}
const CFStringRef kMIDIPropertyName = STRING(0), kMIDIPropertyDriverOwner = STRING(1), kCFRunLoopDefaultMode = STRING(2);

CFStringRef CFStringCreateWithCString(void *allocator, const char *text, uint32_t encoding) {
  if (encoding != UTF8) abort();
  char *copy = strdup(text);
  int index = 0;
  while (!__sync_bool_compare_and_swap(&strings[index], NULL, copy)) index++;
  __sync_add_and_fetch(&liveStrings, 1);
  return STRING(index);
}
bool CFStringGetCString(CFStringRef string, char *buffer, long size, uint32_t encoding) {
  return encoding == UTF8 && (long)strlen(*textOf(string)) < size && strcpy(buffer, *textOf(string));
}
void CFRelease(CFStringRef string) {
  if (!*textOf(string)) abort();
  free(*textOf(string));
  *textOf(string) = NULL;
  __sync_sub_and_fetch(&liveStrings, 1);
}
int32_t CFRunLoopRunInMode(CFStringRef mode, double seconds, bool returnAfterSourceHandled) {
  if (mode != kCFRunLoopDefaultMode || seconds != 0) abort();
  pthread_mutex_lock(&lock);
  for (MIDIObjectRef ref = 1; madeFirstClient && ref < count; ref++) objects[ref].listed = objects[ref].exists;
  pthread_mutex_unlock(&lock);
  return 3;
}

// Apple silicon's time base.
int mach_timebase_info(uint32_t info[2]) { return info[0] = 125, info[1] = 3, 0; }
uint64_t mach_absolute_time(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (now.tv_sec * 1000000000ULL + now.tv_nsec) * 3 / 125;
}

static OSStatus make(int kind, MIDIObjectRef client, const char *name, MIDIReadProc read, void *refCon, MIDIObjectRef *made) {
  if (client && !(objects[client].kind == CLIENT && objects[client].exists)) return INVALID_CLIENT;
  pthread_mutex_lock(&lock);
  Object *object = &objects[count];
  *object = (Object){ .kind = kind, .exists = true, .listed = client != 0, .client = client, .read = read, .refCon = refCon };
  strcpy(object->name, name);
  object->wire = malloc(WIRE_BYTES);
  *made = count++;
  pthread_mutex_unlock(&lock);
  return 0;
}
static OSStatus dispose(MIDIObjectRef disposed) {
  pthread_mutex_lock(&lock);
  for (MIDIObjectRef ref = 1; ref < count; ref++)
    if (ref == disposed || objects[ref].client == disposed) objects[ref].exists = objects[ref].listed = false;
  pthread_mutex_unlock(&lock);
  return 0;
}
static MIDIObjectRef atIndex(int kind, unsigned long index) {
  for (MIDIObjectRef ref = 1; ref < count; ref++)
    if (objects[ref].kind == kind && objects[ref].listed && index-- == 0) return ref;
  return 0;
}

static MIDIPacket *after(const MIDIPacket *packet) {
  uintptr_t end = (uintptr_t)&packet->data[packet->length];
#ifdef __aarch64__
  end = (end + 3) & ~3UL;
#endif
  return (MIDIPacket *)end;
}
typedef struct { MIDIObjectRef endpoint; const MIDIPacketList *list; } Delivery;
static void *deliverNow(void *argument) {
  Delivery *delivery = argument;
  const MIDIPacket *end = delivery->list->packet;
  for (uint32_t left = delivery->list->numPackets; left > 0; left--) end = after(end);
  size_t size = (char *)end - (char *)delivery->list;
  MIDIPacketList *lent = malloc(size);
  pthread_mutex_lock(&lock);
  for (MIDIObjectRef ref = 1; ref < count; ref++) {
    Object *reader = &objects[ref];
    if (!reader->exists || !reader->read || (ref != delivery->endpoint && reader->source != delivery->endpoint)) continue;
    reader->read(memcpy(lent, delivery->list, size), reader->refCon, NULL);
    memset(lent, 0xff, size);
  }
  pthread_mutex_unlock(&lock);
  free(lent);
  return NULL;
}
static OSStatus deliver(MIDIObjectRef endpoint, const MIDIPacketList *list) {
  pthread_t thread;
  pthread_create(&thread, NULL, deliverNow, &(Delivery){ endpoint, list });
  return pthread_join(thread, NULL);
}

OSStatus MIDIClientCreate(CFStringRef name, void *notifyProc, void *notifyRefCon, MIDIObjectRef *client) {
  REFUSABLE(SERVER_START);
  if (!hadClient) hadClient = madeFirstClient = true;
  CFRunLoopRunInMode(kCFRunLoopDefaultMode, 0, false);
  return make(CLIENT, 0, *textOf(name), NULL, NULL, client);
}
OSStatus MIDIClientDispose(MIDIObjectRef client) { return dispose(client); }
OSStatus MIDIPortDispose(MIDIObjectRef port) { return dispose(port); }
OSStatus MIDIEndpointDispose(MIDIObjectRef endpoint) { return dispose(endpoint); }
MIDIObjectRef MIDIGetSource(unsigned long index) { return atIndex(SOURCE, index); }
MIDIObjectRef MIDIGetDestination(unsigned long index) { return atIndex(DESTINATION, index); }
OSStatus MIDIEndpointGetEntity(MIDIObjectRef endpoint, MIDIObjectRef *entity) {
  *entity = objects[endpoint].driver[0] ? MOST + endpoint : 0;
  return *entity ? 0 : NOT_FOUND;
}
OSStatus MIDIObjectGetStringProperty(MIDIObjectRef object, CFStringRef property, CFStringRef *value) {
  REFUSABLE(UNKNOWN_PROPERTY);
  if (property != kMIDIPropertyDriverOwner || !objects[object].driver[0]) return UNKNOWN_PROPERTY;
  *value = CFStringCreateWithCString(NULL, objects[object].driver, UTF8);
  return 0;
}
OSStatus MIDIObjectSetStringProperty(MIDIObjectRef object, CFStringRef property, CFStringRef value) {
  if (property != kMIDIPropertyName) return UNKNOWN_PROPERTY;
  return !strcpy(objects[object].name, *textOf(value));
}
OSStatus MIDIOutputPortCreate(MIDIObjectRef client, CFStringRef name, MIDIObjectRef *port) {
  REFUSABLE(INVALID_CLIENT);
  return make(OUTPUT_PORT, client, *textOf(name), NULL, NULL, port);
}
OSStatus MIDIInputPortCreate(MIDIObjectRef client, CFStringRef name, MIDIReadProc read, void *refCon, MIDIObjectRef *port) {
  REFUSABLE(INVALID_CLIENT);
  return make(INPUT_PORT, client, *textOf(name), read, refCon, port);
}
OSStatus MIDISourceCreate(MIDIObjectRef client, CFStringRef name, MIDIObjectRef *source) {
  return make(SOURCE, client, *textOf(name), NULL, NULL, source);
}
OSStatus MIDIDestinationCreate(MIDIObjectRef client, CFStringRef name, MIDIReadProc read, void *refCon, MIDIObjectRef *made) {
  return make(DESTINATION, client, *textOf(name), read, refCon, made);
}
OSStatus MIDIPortConnectSource(MIDIObjectRef port, MIDIObjectRef source, void *connRefCon) {
  if (objects[port].kind != INPUT_PORT) return INVALID_PORT;
  if (objects[source].kind != SOURCE || !objects[source].exists) return UNKNOWN_ENDPOINT;
  objects[port].source = source;
  return 0;
}
/** Unlike MIDISend, it does not take a time stamp of 0 for now. */
OSStatus MIDIReceived(MIDIObjectRef source, const MIDIPacketList *list) {
  if (list->packet[0].timeStamp == 0 || list->packet[0].timeStamp > mach_absolute_time()) abort();
  return objects[source].exists ? deliver(source, list) : UNKNOWN_ENDPOINT;
}
#ifndef WITHOUT_MIDISEND
OSStatus MIDISend(MIDIObjectRef port, MIDIObjectRef destination, const MIDIPacketList *list) {
  Object *object = &objects[destination];
  REFUSABLE(UNKNOWN_ENDPOINT);
  if (objects[port].kind != OUTPUT_PORT || !objects[port].exists) return INVALID_PORT;
  if (object->kind != DESTINATION || !object->exists) return UNKNOWN_ENDPOINT;
  if (list->numPackets != 1 || object->wireLength + list->packet[0].length > WIRE_BYTES) abort();
  memcpy(object->wire + object->wireLength, list->packet[0].data, list->packet[0].length);
  object->wireLength += list->packet[0].length;
  return deliver(object->source ? object->source : destination, list);
}
#endif

/** Another program's endpoint if `driver` is empty. What a destination is sent comes out of `loopedTo`. */
MIDIObjectRef StandInPlug(int kind, const char *name, const char *driver, MIDIObjectRef loopedTo) {
  MIDIObjectRef endpoint;
  make(kind, 0, name, NULL, NULL, &endpoint);
  strcpy(objects[endpoint].driver, driver);
  objects[endpoint].source = loopedTo;
  return endpoint;
}
void StandInUnplug(MIDIObjectRef endpoint) { objects[endpoint].exists = false; }
/** Makes the functions that are named in the text fail. */
void StandInRefuse(const char *functions) { strcpy(refused, functions); }
const char *StandInName(MIDIObjectRef endpoint) { return objects[endpoint].name; }
/** Plays one list of packets. Each is given as its length, then its bytes. */
void StandInPlay(MIDIObjectRef source, const uint8_t *packets, int length) {
  MIDIPacketList *list = calloc(16, length + 1);
  MIDIPacket *packet = list->packet;
  for (const uint8_t *next = packets; next < packets + length; next += 1 + *next, packet = after(packet)) {
    packet->timeStamp = mach_absolute_time();
    packet->length = *next;
    memcpy(packet->data, next + 1, *next);
    list->numPackets++;
  }
  deliver(source, list);
  free(list);
}
int StandInWire(MIDIObjectRef destination, uint8_t *bytes) {
  int length = objects[destination].wireLength;
  memcpy(bytes, objects[destination].wire, length);
  return length;
}
/** The strings, clients, ports and endpoints that the process has made and not given back. */
int StandInHeld(void) {
  int held = liveStrings;
  for (MIDIObjectRef ref = 1; ref < count; ref++) held += objects[ref].exists && (objects[ref].client || objects[ref].kind == CLIENT);
  return held;
}
