// What a native program does: one real-time thread that sleeps to each deadline, and then writes.
// Its arguments are the deadlines, in milliseconds.
#include <alsa/asoundlib.h>
#include <sched.h>
#include <sys/prctl.h>
#include <time.h>

int main(int count, char **deadlines) {
  snd_seq_t *seq;
  snd_seq_event_t event = {0};
  struct timespec start;
  snd_seq_open(&seq, "default", SND_SEQ_OPEN_OUTPUT, 0);
  sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){12});
  prctl(PR_SET_TIMERSLACK, 1);
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (int index = 1; index < count; index++) {
    long long ns = start.tv_nsec + atoll(deadlines[index]) * 1000000;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){start.tv_sec + ns / 1000000000, ns % 1000000000}, NULL);
    snd_seq_ev_set_noteon(&event, 0, 60, 64);
    snd_seq_event_output(seq, &event);
  }
  return 0;
}
