// One program for all targets, chosen by `--target=NAME`. libFuzzer leaves flags with two dashes alone.
#include <map>
#include <span>

#include "fuzz/targets.hpp"

namespace {
void (*chosen)(std::string_view) = nullptr;
}

extern "C" int LLVMFuzzerInitialize(const int* count, char*** words) {
  using namespace tercet::fuzz;
  const std::map<std::string, decltype(chosen)> targets{
      {"sip", sip_message},  {"mime", mime},           {"sdp", sdp_exchange},     {"xml", xml},
      {"rtp", rtp_and_rtcp}, {"text", real_time_text}, {"video", video_payloads}, {"baudot", baudot},
      {"api", api_requests}, {"recording", recording}, {"dialog", dialog},        {"focus", whole_focus},
      {"room", whole_room}};
  for (const char* word : std::span(*words, static_cast<std::size_t>(*count))) {
    for (const auto& [name, target] : targets) {
      if (word == "--target=" + name) chosen = target;
    }
  }
  if (chosen != nullptr) return 0;
  std::fputs("Give --target= and the name of a folder in fuzz/corpus.\n", stderr);
  std::exit(2);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen(tercet::rtp::as_text({data, size}));
  return 0;
}
