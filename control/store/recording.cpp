#include "control/store/recording.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/sip/syntax.hpp"

namespace tercet::store {
namespace {

using Json = nlohmann::ordered_json;
using Kind = mixer::TapeEntry::Kind;

/// The call log's figure for a live recording's size is at most this far behind.
constexpr std::int64_t kSizeStep = 1 << 20;

}  // namespace

void make_private_folders(const std::filesystem::path& path) {
  if (mkdir(path.c_str(), S_IRWXU) == 0 || errno != ENOENT || path.parent_path() == path || path.empty())
    return;
  make_private_folders(path.parent_path());
  mkdir(path.c_str(), S_IRWXU);
}

Recording::Recording(std::filesystem::path state, std::string call, Time started,
                     std::function<void(Change)> log)
    : state_(std::move(state)),
      call_(std::move(call)),
      log_(std::move(log)),
      started_(started),
      name_(std::filesystem::path("recordings") / timestamp(wall(started)).substr(0, 10) /
            (call_ + ".pcapng")) {
  capture::put_header(buffer_);
  add_note(wall(started), {{"note", "recording"}, {"format", capture::kFormat}, {"call", call_}});
  log_(recording_change(call_, name_, 0));
}

void Recording::add_note(Duration time, const Json& note) {
  capture::put_text(buffer_, time, "json", note.dump(-1, ' ', false, Json::error_handler_t::replace));
}

void Recording::add_format(const mixer::TapeEntry& entry, std::string_view body) {
  Json types = Json::object();
  for (std::string_view lines = sip::take_until(body, '\0'); !lines.empty();) {
    const std::string type(sip::take_until(lines, ' '));
    types[type] = sip::take_line(lines);
  }
  std::string numbers;
  std::string maps;
  for (const auto& [type, name] : types.items()) {
    numbers += " " + type;
    maps += fmt::format("a=rtpmap:{} {}\r\n", type, name.get<std::string>());
  }
  const std::string host = fmt::format("IN IP{} {}", entry.address.is_v6() ? 6 : 4, entry.address.host());
  streams_[{entry.leg, entry.medium}] = {
      entry.address,
      fmt::format("v=0\r\no=- 0 0 {0}\r\ns=As recorded\r\nc={0}\r\nt=0 0\r\nm={1} {2} RTP/AVP{3}\r\n{4}",
                  host, rtp::name_of(entry.medium), entry.address.port(), numbers, maps)};
  add_note(wall(entry.time), {{"note", "stream"},
                              {"party", entry.leg},
                              {"medium", rtp::name_of(entry.medium)},
                              {"port", entry.address.port()},
                              {"types", types},
                              {"parameter_sets", fmt::format("{:02x}", fmt::join(rtp::as_bytes(body), ""))}});
}

bool Recording::has_room(Time time) {
  if (waiting() < kMaxWaiting) return true;
  extend_gap({wall(time), wall(time)}, "the disk took nothing, not even text");
  return false;
}

void Recording::add(const mixer::TapeEntry& entry, Bytes body) {
  std::string_view text = rtp::as_text(body);
  if (entry.kind == Kind::format) add_format(entry, text);
  if (entry.kind == Kind::text && has_room(entry.time)) {
    const std::string_view name = sip::take_until(text, '\0');
    add_note(wall(entry.time), {{"note", "text"},
                                {"party", entry.sent ? Json() : Json(entry.leg)},
                                {"author", entry.author},
                                {"name", name},
                                {"only_to", entry.only_to == mixer::LegId() ? Json() : Json(entry.only_to)},
                                {"withheld", entry.withheld},
                                {"text", text}});
  }
  const auto stream =
      entry.kind == Kind::datagram ? streams_.find({entry.leg, entry.medium}) : streams_.end();
  if (stream == streams_.end()) return;
  // From the call's own SDP, Wireshark would take decrypted packets for SRTP.
  if (!std::exchange(stream->second.described, true))
    capture::put_text(buffer_, wall(entry.time), "sdp", stream->second.description);
  const Address& local = stream->second.local;
  capture::put_datagram(buffer_, wall(entry.time),
                        {entry.channel == rtp::Channel::rtp ? local : local.with_port(local.port() + 1),
                         entry.address, entry.sent},
                        body);
}

void Recording::add_sip(Time time, const capture::Way& way, std::string_view message) {
  if (has_room(time)) capture::put_text(buffer_, wall(time), "sip", message, way);
  if (message.find("\nm=") == std::string_view::npos) return;
  for (auto& [key, stream] : streams_) stream.described = false;
}

void Recording::mark_gap(Time from, Time to, const std::string& cause) {
  from = std::max(from, started_);
  to = std::min(to, ended_.value_or(kNever));
  if (from <= to) extend_gap({wall(from), wall(to)}, cause);
}

void Recording::extend_gap(capture::Span span, const std::string& cause) {
  if (!gap_) ++new_gaps_;
  gap_ = gap_ ? Gap{{gap_->span.from, std::max(gap_->span.to, span.to)}, gap_->cause} : Gap{span, cause};
}

void Recording::end_gap() {
  add_note(gap_->span.to, {{"note", "gap"},
                           {"from", timestamp(gap_->span.from)},
                           {"to", timestamp(gap_->span.to)},
                           {"cause", gap_->cause}});
  gap_.reset();
}

std::string Recording::write() {
  if (file_.get() < 0) {
    make_private_folders((state_ / name_).parent_path());
    file_ = rtp::Descriptor(
        open((state_ / name_).c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
    if (file_.get() < 0) return std::generic_category().message(errno);
  }
  for (std::size_t done = 0; done < buffer_.size();) {
    const ssize_t more =
        pwrite(file_.get(), buffer_.data() + done, buffer_.size() - done, size_ + static_cast<off_t>(done));
    if (more < 0 && errno == EINTR) continue;
    if (more <= 0) {
      const int error = errno;
      std::ignore = ftruncate(file_.get(), size_);  // No half block stays.
      return std::generic_category().message(error);
    }
    done += static_cast<std::size_t>(more);
  }
  size_ += std::ssize(buffer_);
  buffer_.clear();
  return {};
}

std::string Recording::flush(const std::string& shortage) {
  const auto drop_media = [&](const std::string& cause) {
    if (const auto dropped = capture::drop_datagrams(buffer_)) extend_gap(*dropped, cause);
  };
  if (!shortage.empty()) drop_media(shortage);
  if (gap_ && !gap_->grew && !stuck_ && shortage.empty()) end_gap();
  std::string failure = buffer_.empty() ? "" : write();
  stuck_ = !failure.empty();
  if (stuck_) drop_media(failure);
  if (gap_ && std::exchange(gap_->grew, false))
    log_(gap_change(call_, timestamp(gap_->span.from), timestamp(gap_->span.to), gap_->cause));
  if (size_ >= size_logged_ + (ended_ || size_logged_ == 0 ? 1 : kSizeStep))
    log_(recording_change(call_, name_, size_logged_ = size_));
  return failure;
}

bool Recording::close() {
  if (gap_) end_gap();
  if (!flush("").empty()) return false;
  fdatasync(file_.get());
  return true;
}

}  // namespace tercet::store
