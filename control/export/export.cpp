#include "control/export/export.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sndfile.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/export/film.hpp"
#include "control/export/sound_track.hpp"
#include "control/store/recording.hpp"

namespace tercet::exporting {
namespace {

namespace fs = std::filesystem;
using store::Json;

/// A recording this much longer than its call in the log is taken for damaged. Less may come from setting the
/// clock.
constexpr Duration kLatest = 2h;

struct Source {
  Source(store::Archive& archive, const std::string& id, TextOptions options) : call(archive.show(id)) {
    if (call.is_null()) throw NotFound("there is no such call in the log");
    const std::optional<fs::path> found = archive.recording(id);
    if (!found)
      throw NotFound(call["recording"].is_null() ? "that call was not recorded"
                                                 : "that call's recording has been deleted by retention");
    path = *found;
    file.open(path, std::ios::binary);
    if (!file)
      throw std::runtime_error("cannot read " + path.string() + ": " +
                               std::generic_category().message(errno));
    contents = Contents::read(file);
    if (contents.start == Duration())
      throw std::runtime_error(path.string() + " is empty, or is no recording");
    // A torn last block is usual. More than that is not.
    damaged = !file.eof();
    const Duration ended = call["ended"].is_string() ? store::parse_timestamp(call["ended"])
                                                     : Clock::now().time_since_epoch() + wall_clock_offset();
    const Duration logged_end =
        contents.start + std::max(ended - store::parse_timestamp(call["started"]), Duration());
    cut = contents.end > logged_end + kLatest;
    if (cut) contents.end = logged_end + kLatest;
    // Either the log or the file may have missed one.
    for (const Json& gap : call["gaps"]) contents.gaps[gap["from"]] = {gap["to"], gap["cause"]};
    for (const auto& [from, gap] : contents.gaps)
      contents.transcript.add_gap(store::parse_timestamp(from), store::parse_timestamp(gap.to), gap.cause);
    if (damaged)
      contents.transcript.add_gap(contents.end, std::max(logged_end, contents.end),
                                  "the rest of the file is damaged");
    script = {id, contents.start, contents.transcript.finish(), {}, options};
    for (const Json& party : call["parties"]) script.names[party["id"]] = party["name"];
  }

  Json call;
  fs::path path;
  std::ifstream file;
  Contents contents;
  Script script;
  bool damaged = false;
  bool cut = false;
};

/// The files of one export. Unless they are kept, they go with it.
class Output {
 public:
  explicit Output(fs::path folder) : folder_(std::move(folder)) { store::make_private_folders(folder_); }
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output() {
    std::error_code error;
    for (const std::string& name : names_) fs::remove(folder_ / name, error);
  }

  /// An empty one, for its owner alone.
  fs::path add(const std::string& name) {
    fs::path path = folder_ / name;
    unlink(path.c_str());
    if (!rtp::Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR)))
      fail(path);
    names_.push_back(name);
    return path;
  }
  void write(const std::string& name, const std::function<void(std::ostream&)>& fill) {
    const fs::path path = add(name);
    std::ofstream file(path, std::ios::binary);
    fill(file);
    file.close();
    if (!file) fail(path);
  }
  std::vector<std::string> keep() { return std::exchange(names_, {}); }

 private:
  [[noreturn]] static void fail(const fs::path& path) {
    throw std::runtime_error("cannot write " + path.string() + ": " + std::generic_category().message(errno));
  }

  fs::path folder_;
  std::vector<std::string> names_;
};

class Wav {
 public:
  Wav(fs::path path, const Contents& contents) : path_(std::move(path)), file_(nullptr, sf_close) {
    const bool fits = 2 * to_ticks(contents.end - contents.start + 2min, contents.sample_rate) < 0x7FFF'0000;
    SF_INFO info{.samplerate = contents.sample_rate,
                 .channels = 1,
                 .format = (fits ? SF_FORMAT_WAV : SF_FORMAT_RF64) | SF_FORMAT_PCM_16};
    file_.reset(sf_open(path_.c_str(), SFM_WRITE, &info));
    if (!file_) fail();
  }
  void write(std::span<const std::int16_t> frame) {
    if (sf_write_short(file_.get(), frame.data(), std::ssize(frame)) != std::ssize(frame)) fail();
  }

 private:
  [[noreturn]] void fail() {
    throw std::runtime_error("cannot write " + path_.string() + ": " + sf_strerror(file_.get()));
  }

  fs::path path_;
  std::unique_ptr<SNDFILE, int (*)(SNDFILE*)> file_;
};

struct Voice {
  SoundTrack track;
  Wav file;
};

void write_media(Source& source, Output& output, const Progress& progress) {
  const Contents& contents = source.contents;
  std::optional<Film> film;
  if (codecs::kHasLibav) film.emplace(output.add("call.mkv"), contents, source.script);
  Wav mixed(output.add("mixed.wav"), contents);
  std::map<std::pair<std::uint64_t, bool>, Voice> voices;
  for (const auto& key : contents.voices)
    voices.emplace(
        key, Voice{SoundTrack(contents.sample_rate),
                   Wav(output.add(fmt::format("{}-{}.wav", key.second ? "bridge-to" : "party", key.first)),
                       contents)});

  source.file.clear();
  store::capture::Reader reader(source.file.seekg(0));
  Streams streams;
  Duration read_until = Duration::min();
  const auto read = [&](Duration until) {
    while (read_until < until && reader.offset() < contents.bytes) {
      const std::optional<store::capture::Item> item = reader.next();
      if (!item) throw std::runtime_error("cannot read " + source.path.string() + " again");
      const auto found = streams.take(*item);
      if (!found || item->time > contents.end) continue;
      read_until = item->time - contents.start;
      if (found->audio)
        voices.at({found->party, item->sent}).track.push(found->packet, *found->audio, read_until);
      if (found->video && film) film->push(*found, read_until);
    }
  };

  std::vector<std::int16_t> frame(static_cast<std::size_t>(to_ticks(Film::kStep, contents.sample_rate)));
  const Duration length = contents.end - contents.start + Film::kStep;
  const auto has_more = [](const auto& voice) { return !voice.second.track.drained(); };
  for (Duration now{}; now < length || std::ranges::any_of(voices, has_more); now += Film::kStep) {
    if (now % 1s == 0s)
      progress(std::min(static_cast<double>(now.count()) / static_cast<double>(length.count()), 1.0));
    read(now + kLookAhead + 1s);  // The file is in order only to within a round of its writer.
    std::vector<int> sum(frame.size());
    for (auto& [key, voice] : voices) {
      voice.track.pull(frame);
      voice.file.write(frame);
      if (!key.second) std::ranges::transform(sum, frame, sum.begin(), std::plus());
    }
    std::ranges::transform(sum, frame.begin(), [](int sample) { return std::clamp(sample, -32768, 32767); });
    mixed.write(frame);
    if (film) film->add(frame);
  }
  if (film) film->finish();
}

}  // namespace

Script read_script(store::Archive& archive, const std::string& id, TextOptions options) {
  return std::move(Source(archive, id, options).script);
}

Exported export_call(store::Archive& archive, const std::string& id, const fs::path& folder,
                     TextOptions options, const Progress& progress) {
  Source source(archive, id, options);
  Output output(folder);
  const auto dump = [](const Json& json) {
    return json.dump(2, ' ', true, Json::error_handler_t::replace) + "\n";
  };
  output.write("call.json", [&](std::ostream& file) { file << dump(source.call); });
  output.write("transcript.txt", [&](std::ostream& file) { file << as_plain_text(source.script); });
  output.write("transcript.json", [&](std::ostream& file) { file << dump(as_json(source.script)); });
  output.write("transcript.vtt", [&](std::ostream& file) { file << as_webvtt(source.script); });
  source.file.clear();
  output.write("recording.pcapng", [&](std::ostream& file) {
    std::string piece(1 << 20, '\0');
    for (source.file.seekg(0); source.file && file; progress(0))
      file.write(piece.data(), source.file.read(piece.data(), std::ssize(piece)).gcount());
  });
  write_media(source, output, progress);
  progress(1);

  Exported result{output.keep()};
  if (source.call["state"] == "live")
    result.warnings.emplace_back("the call has not been closed, so this is what there is so far");
  if (source.call["state"] == "interrupted")
    result.warnings.emplace_back("the bridge stopped during the call");
  if (source.cut)
    result.warnings.emplace_back("the recording has times long after the call's end, which are left out");
  if (!source.contents.gaps.empty())
    result.warnings.emplace_back("the recording has gaps, which the transcript shows");
  if (source.damaged)
    result.warnings.push_back(fmt::format("the recording is damaged after byte {}", source.contents.bytes));
  if (!codecs::kHasLibav)
    result.warnings.emplace_back("there is no call.mkv, since this build lacks FFmpeg's libraries");
  return result;
}

}  // namespace tercet::exporting
