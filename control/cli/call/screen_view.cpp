#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>

#include "codecs/t140.hpp"
#include "control/cli/call/view.hpp"

namespace tercet::cli {
namespace {

namespace t140 = codecs::t140;

constexpr std::size_t kKeptBytes = 64 * std::size_t{1024};

/// Breaks at spaces where it can.
std::vector<std::string> wrap(std::string_view text, int width) {
  std::vector<std::string> rows(1);
  for (int used = 0; !text.empty();) {
    const std::string_view character = t140::first_point(text);
    text.remove_prefix(character.size());
    if (character == "\n" || used + t140::columns(character) > width) {
      const std::size_t space =
          character == "\n" || character == " " ? std::string::npos : rows.back().rfind(' ');
      std::string carried = space == std::string::npos ? "" : rows.back().substr(space + 1);
      rows.back().resize(rows.back().size() - carried.size());
      used = t140::columns(carried);
      rows.push_back(std::move(carried));
    }
    if (character == "\n") continue;
    rows.back() += character;
    used += t140::columns(character);
  }
  return rows;
}

class ScreenView final : public View {
 public:
  explicit ScreenView(const std::string& own_name) : own_{.name = own_name + " (you)"} { put("\x1B[?1049h"); }
  ScreenView(const ScreenView&) = delete;
  ScreenView& operator=(const ScreenView&) = delete;

  /// Leaves the conversation on the terminal, where it can be scrolled and copied.
  ~ScreenView() override {
    put("\x1B[?1049l");
    others_.push_back(own_);
    for (const Pane& pane : others_) {
      if (!pane.display.text().empty()) put(heading(pane) + "\n" + pane.display.text() + "\n");
    }
  }

  void status(const std::string& line) override {
    status_ = line;
    dirty_ = true;
  }

  void typed(std::string_view text) override { add(own_, text); }

  void received(const phone::Writer& writer, std::string_view text, Time now) override {
    auto pane = std::ranges::find(others_, writer.id, &Pane::id);
    if (pane == others_.end()) pane = others_.insert(pane, {.id = writer.id});
    pane->name = writer.name.empty() ? "Call" : writer.name;
    pane->last_text = now;
    add(*pane, text);
  }

  void refresh(Time /*now*/) override {
    winsize size{};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    const std::pair<int, int> now(size.ws_col > 0 ? std::max<int>(size.ws_col, 20) : 80,
                                  size.ws_row > 0 ? std::max<int>(size.ws_row, 5) : 24);
    if (std::exchange(size_, now) != now || dirty_) draw(now.first, static_cast<std::size_t>(now.second));
    dirty_ = false;
  }

 private:
  struct Pane {
    rtp::TextAuthor id;
    std::string name;
    t140::Display display;
    Time last_text;
  };

  static void put(const std::string& bytes) {
    std::fputs(bytes.c_str(), stdout);
    std::fflush(stdout);
  }
  static std::string heading(const Pane& pane) { return "\x1B[1m" + pane.name + "\x1B[0m"; }

  void add(Pane& pane, std::string_view text) {
    pane.display.feed(text);
    const std::string& kept = pane.display.text();
    if (kept.size() > 2 * kKeptBytes)
      pane.display.drop_front(t140::prefix(kept, kKeptBytes, kKeptBytes).size());
    dirty_ = true;
  }

  void draw(int width, std::size_t height) {
    // If not all fit, those who wrote last are shown, in their usual order.
    std::vector<const Pane*> panes;
    panes.reserve(others_.size() + 1);
    for (const Pane& pane : others_) panes.push_back(&pane);
    while (2 * (panes.size() + 1) > height - 1)
      panes.erase(std::ranges::min_element(panes, {}, &Pane::last_text));
    panes.push_back(&own_);

    const std::size_t share = (height - 1) / panes.size() - 1;
    std::string screen = "\x1B[H\x1B[7m" + wrap(status_, width - 1)[0] + "\x1B[0m\x1B[K";
    for (const Pane* pane : panes) {
      const std::vector<std::string> rows = wrap(pane->display.text(), width - 3);
      const std::size_t shown = std::min(rows.size(), share);
      screen += "\n\x1B[1m" + wrap(pane->name, width - 1)[0] + "\x1B[0m\x1B[K";
      for (const std::string& row : std::span(rows).last(shown)) screen += "\n  " + row + "\x1B[K";
      for (std::size_t blank = shown; blank < share && pane != &own_; ++blank) screen += "\n\x1B[K";
    }
    put(screen + "\x1B[J");
  }

  Pane own_;
  std::vector<Pane> others_;
  std::string status_;
  std::pair<int, int> size_;
  bool dirty_ = true;
};

}  // namespace

std::unique_ptr<View> make_screen_view(const std::string& own_name) {
  return std::make_unique<ScreenView>(own_name);
}

}  // namespace tercet::cli
