#include "onset/run/work_share.hpp"

#include <algorithm>
#include <cmath>

#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"

namespace onset {
namespace {

// A leader that is deep in a factorisation answers late, so after this long another is asked too.
constexpr double kPatience = 0.02;
constexpr std::size_t kMostQuestions = 8;
// Counts are sent in batches, so that rank 0 gets no more messages when points are quick.
constexpr double kReportInterval = 0.5;

}  // namespace

WorkShare::WorkShare(MPI_Comm leaders, const Schedule& schedule)
    : comm_(leaders),
      rank_(rank_of(leaders)),
      size_(size_of(leaders)),
      schedule_(schedule),
      last_asked_(rank_) {
  const std::size_t groups = size_;
  const auto start = [&](std::size_t group) {
    return schedule.cut_near((group * schedule.size() + groups - 1) / groups,
                             schedule.size() / groups / 4);
  };
  if (start(rank_) < start(rank_ + 1)) mine_.push_back({start(rank_), start(rank_ + 1)});
}

std::optional<std::size_t> WorkShare::take() {
  idle_ = true;
  if (mine_.empty()) {
    report();
    serve();
  }
  if (over()) return std::nullopt;
  if (mine_.empty()) {
    ask();
    return std::nullopt;
  }
  const std::size_t step = mine_.front().next++;
  if (mine_.front().next == mine_.front().end) mine_.pop_front();
  idle_ = false;
  serve();
  return schedule_.point(step);
}

void WorkShare::finish(Status status) {
  ++unreported_.done;
  if (status == Status::failed) ++unreported_.failed;
  if (status == Status::unresolved) ++unreported_.unresolved;
  if (described_) describe(0, "");
}

void WorkShare::describe(double seconds, const std::string& activity) {
  // While rank 0 is too busy to take messages, they must not pile up.
  if (!activity.empty() && sent_.size() > kMostQuestions) return;
  described_ = !activity.empty();
  if (rank_ == 0) {
    note_activity(0, seconds, activity);
  } else {
    send(0, {kActivity, std::llround(1e3 * seconds)}, activity);
  }
}

void WorkShare::note_activity(int group, double seconds, const std::string& text) {
  activities_[group] = {seconds_now() - seconds, text};
  if (text.empty()) activities_.erase(group);
  const auto oldest =
      std::ranges::min_element(activities_, {}, [](const auto& one) { return one.second.began; });
  total_.slow_point = oldest == activities_.end() ? "" : oldest->second.text;
}

void WorkShare::serve() {
  while (true) {
    // Open MPI may only take a message in during one probe, and show it to the next.
    int waiting = 0;
    MPI_Status status;
    for (int probe = 0; probe < 2 && waiting == 0 && size_ > 1; ++probe) {
      MPI_Iprobe(MPI_ANY_SOURCE, 0, comm_, &waiting, &status);
    }
    if (waiting == 0) break;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    Bytes bytes(size, '\0');
    MPI_Recv(bytes.data(), size, MPI_BYTE, status.MPI_SOURCE, 0, comm_, MPI_STATUS_IGNORE);
    receive(status.MPI_SOURCE, Unpacker(bytes).get<Message>(), bytes.substr(sizeof(Message)));
  }
  if (rank_ == 0 || seconds_now() - last_report_time_ > kReportInterval) report();
  for (auto sent = sent_.begin(); sent != sent_.end();) {
    int arrived = 0;
    MPI_Test(&sent->request, &arrived, MPI_STATUS_IGNORE);
    sent = arrived != 0 ? sent_.erase(sent) : std::next(sent);
  }
}

void WorkShare::stop(StopReason reason) {
  const bool news = !over();
  stop_ = std::max(stop_, reason);
  if (!news || closing_) return;
  const Message message{kStop, static_cast<std::int64_t>(reason)};
  if (rank_ == 0) {
    send_to_all(message);
  } else {
    send(0, message);
  }
}

// The sends are synchronous, so once all leaders have seen theirs arrive, none is under way.
void WorkShare::close() {
  report();
  closing_ = true;
  for (Nap nap; !sent_.empty(); nap()) serve();
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm_, &barrier);
  int passed = 0;
  for (Nap nap; MPI_Test(&barrier, &passed, MPI_STATUS_IGNORE), passed == 0; nap()) serve();
}

void WorkShare::send(int to, const Message& message, const std::string& text) {
  if (closing_) return;
  Sent& sent = sent_.emplace_back(Sent{Packer().put(message).bytes() + text, MPI_REQUEST_NULL});
  MPI_Issend(sent.bytes.data(), static_cast<int>(sent.bytes.size()), MPI_BYTE, to, 0, comm_,
             &sent.request);
}

void WorkShare::send_to_all(const Message& message) {
  for (int to = 1; to < size_; ++to) send(to, message);
}

void WorkShare::receive(int from, const Message& message, const std::string& text) {
  switch (message[0]) {
    case kAsk: {
      const Stretch gift = give_away();
      send(from,
           {kGrant, static_cast<std::int64_t>(gift.next), static_cast<std::int64_t>(gift.end)});
      break;
    }
    case kGrant:
      std::erase(asked_, from);
      if (message[1] == message[2]) break;
      mine_.push_back({static_cast<std::size_t>(message[1]), static_cast<std::size_t>(message[2])});
      // Who had work to spare is the best one to ask again.
      last_asked_ = from + size_ - 1;
      break;
    case kReport:
      total_.done += message[1];
      total_.failed += message[2];
      total_.unresolved += message[3];
      if (total_.done == static_cast<std::int64_t>(schedule_.size())) {
        if (!over()) send_to_all({kAllDone});
        all_done_ = true;
      }
      break;
    case kStop:
      if (rank_ == 0) stop(static_cast<StopReason>(message[1]));
      stop_ = std::max(stop_, static_cast<StopReason>(message[1]));
      break;
    case kActivity:
      note_activity(from, 1e-3 * static_cast<double>(message[1]), text);
      break;
    default:
      all_done_ = true;
  }
}

void WorkShare::ask() {
  if (asked_.size() >= std::min<std::size_t>(kMostQuestions, size_ - 1)) return;
  if (!asked_.empty() && seconds_now() - last_ask_time_ < kPatience) return;
  do {
    last_asked_ = (last_asked_ + 1) % size_;
  } while (last_asked_ == rank_ || std::count(asked_.begin(), asked_.end(), last_asked_) > 0);
  asked_.push_back(last_asked_);
  last_ask_time_ = seconds_now();
  send(last_asked_, {kAsk});
}

WorkShare::Stretch WorkShare::give_away() {
  // An idle leader keeps a gift that has only just come, or two could pass it back and forth.
  if (mine_.empty() || (idle_ && mine_.size() == 1 && mine_[0].end - mine_[0].next == 1))
    return {0, 0};
  Stretch& last = mine_.back();
  const std::size_t left = last.end - last.next;
  const std::size_t cut =
      mine_.size() > 1 ? last.next : schedule_.cut_near(last.next + left / 2, left / 4);
  const Stretch gift{cut, last.end};
  last.end = cut;
  if (last.next == last.end) mine_.pop_back();
  return gift;
}

void WorkShare::report() {
  if (unreported_.done == 0) return;
  const Message message{kReport, unreported_.done, unreported_.failed, unreported_.unresolved};
  unreported_ = {};
  last_report_time_ = seconds_now();
  if (rank_ == 0) {
    receive(0, message);
  } else {
    send(0, message);
  }
}

}  // namespace onset
