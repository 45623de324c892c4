#include "onset/parallel/signals.hpp"

#include <array>
#include <atomic>
#include <csignal>
#include <ctime>

namespace onset {
namespace {

constexpr std::array kStopSignals{SIGUSR1, SIGTERM, SIGINT};

bool caught = false;
std::atomic<int> received{0};
std::atomic<long> first_interrupt_ms{0};

void note_signal(int number) {
  int none = 0;
  received.compare_exchange_strong(none, number);
  if (number != SIGINT) return;
  // A launcher may pass one Ctrl-C on twice, so only a later one is the user insisting.
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long ms = now.tv_sec * 1000 + now.tv_nsec / 1000000;
  long first = 0;
  if (!first_interrupt_ms.compare_exchange_strong(first, ms) && ms - first >= 1000) {
    std::signal(SIGINT, SIG_DFL);
    std::raise(SIGINT);
  }
}

}  // namespace

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (const int number : kStopSignals) sigaction(number, &action, nullptr);
  caught = true;
}

void keep_stop_signals(const std::function<void()>& call) {
  if (!caught) return call();
  sigset_t held{};
  sigset_t before{};
  sigemptyset(&held);
  for (const int number : kStopSignals) sigaddset(&held, number);
  pthread_sigmask(SIG_BLOCK, &held, &before);
  call();
  catch_stop_signals();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

int stop_signal() { return received.load(); }

}  // namespace onset
