#include <nlohmann/json.hpp>

#include "codecs/t140.hpp"
#include "control/cli/call/view.hpp"

namespace tercet::cli {
namespace {

constexpr Duration kPause = 1500ms;
constexpr std::size_t kLongestLine = 16384;

void write_line(std::FILE* out, const std::string& line) {
  if (std::fputs((line + "\n").c_str(), out) < 0 || std::fflush(out) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write the received text");
  }
}

class LineView final : public View {
 public:
  explicit LineView(std::FILE* out) : out_(out) {}

  void received(const phone::Writer& writer, std::string_view text, Time now) override {
    Party& party = parties_[writer.id];
    party.name = writer.name;
    party.display.feed(text);
    party.last_text = now;
    print(party, party.display.text().size() > kLongestLine);
  }

  void refresh(Time now) override {
    for (auto& [id, party] : parties_) {
      if (now == kNever) party.display.flush();
      if (now - party.last_text >= kPause) print(party, true);
    }
  }

 private:
  struct Party {
    std::string name;
    codecs::t140::Display display;  ///< The line being written.
    std::string printed;            ///< Its start, if that was printed at a pause.
    Time last_text;
  };

  void print(Party& party, bool unfinished_too) {
    const std::string& text = party.display.text();
    while (!text.empty()) {
      const std::size_t end = text.find('\n');
      if (end == std::string::npos && !unfinished_too) return;
      const std::string line = text.substr(0, end);
      // If an erasure has reached what was printed, the whole line is printed again.
      const std::string news = line.starts_with(party.printed) ? line.substr(party.printed.size()) : line;
      if (!news.empty()) write_line(out_, party.name.empty() ? news : "[" + party.name + "] " + news);
      party.printed = line;
      if (end == std::string::npos && line.size() <= kLongestLine) return;
      party.printed.clear();
      party.display.drop_front(line.size() + 1);
    }
  }

  std::FILE* out_;
  std::map<rtp::TextAuthor, Party> parties_;
};

class JsonView final : public View {
 public:
  explicit JsonView(std::FILE* out) : out_(out) {}

  void received(const phone::Writer& writer, std::string_view text, Time now) override {
    const nlohmann::ordered_json event{
        {"time", std::chrono::duration<double>(now.time_since_epoch() + wall_clock_offset()).count()},
        {"source", writer.id ? nlohmann::ordered_json(*writer.id) : nullptr},
        {"name", writer.name},
        {"text", text}};
    write_line(out_, event.dump(-1, ' ', true));
  }

 private:
  std::FILE* out_;
};

}  // namespace

std::unique_ptr<View> make_line_view(std::FILE* out) { return std::make_unique<LineView>(out); }
std::unique_ptr<View> make_json_view(std::FILE* out) { return std::make_unique<JsonView>(out); }

}  // namespace tercet::cli
