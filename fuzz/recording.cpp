// What is read back from the state folder: a recording, and a call that is kept for calling back.
#include <nlohmann/json.hpp>
#include <sstream>

#include "control/export/picture_track.hpp"
#include "control/export/sound_track.hpp"
#include "control/export/transcript_formats.hpp"
#include "control/services/saved_record.hpp"
#include "fuzz/stage.hpp"

namespace tercet::fuzz {
namespace {

void read_recording(const std::string& bytes) {
  std::istringstream file(bytes);
  exporting::Contents contents;
  try {
    contents = exporting::Contents::read(file);
  } catch (const std::runtime_error&) {
    return;  // From a later release.
  }
  const exporting::Script script{"call", contents.start, contents.transcript.finish(), {}, {true, true}};
  const std::string text = exporting::as_plain_text(script);
  require(std::cmp_less_equal(std::ranges::count(text, '\n'), script.passages.size()) &&
              text.find('\x1B') == std::string::npos,
          "a passage is one line of text");
  exporting::as_webvtt(script);
  exporting::as_json(script);

  file.clear();
  store::capture::Reader reader(file.seekg(0));
  exporting::Streams streams;
  exporting::SoundTrack sound(contents.sample_rate);
  exporting::PictureTrack picture;
  std::vector<std::int16_t> frame(static_cast<std::size_t>(contents.sample_rate / 50));
  while (const auto item = reader.next()) {
    const auto found = streams.take(*item);
    if (found && found->audio) sound.push(found->packet, *found->audio, item->time - contents.start);
    if (found && found->video) picture.push(*found, item->time - contents.start);
    sound.pull(frame);
  }
}

}  // namespace

/// Mutations seldom keep a block's lengths right, so the input is also taken as steps that make whole blocks.
void recording(std::string_view input) {
  read_recording(std::string(input));
  std::string blocks;
  store::capture::put_header(blocks);
  Duration time = 24h;
  each_step(input, [&](unsigned choice, std::string_view rest) {
    time += choice / 2 % 8 * 20ms;
    if (choice % 2 == 0) store::capture::put_text(blocks, time, "json", rest);
    if (choice % 2 == 1)
      store::capture::put_datagram(blocks, time,
                                   {test::address("127.0.0.1:10000"), test::address("127.0.0.1:9")},
                                   rtp::as_bytes(rest));
  });
  read_recording(blocks);
  static Stage stage;
  services::restore(std::string(input), stage.centre.place());
}

}  // namespace tercet::fuzz
