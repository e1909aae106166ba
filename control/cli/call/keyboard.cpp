#include "control/cli/call/keyboard.hpp"

#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <utility>

#include "codecs/t140.hpp"

namespace tercet::cli {
namespace {

namespace t140 = codecs::t140;

constexpr char kControlD = 4;
constexpr char kControlP = 16;
constexpr char kEscape = 27;
constexpr char kDelete = 127;

}  // namespace

Keyboard::Keyboard(bool key_by_key) {
  termios mode{};
  if (!key_by_key || tcgetattr(STDIN_FILENO, &mode) != 0) return;
  saved_ = mode;
  mode.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
  mode.c_iflag &= ~static_cast<tcflag_t>(IXON);  // Ctrl-S would block the loop that carries the call.
  mode.c_cc[VMIN] = 1;
  mode.c_cc[VSUSP] = _POSIX_VDISABLE;  // A suspended phone would drop its call without a word.
  tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

Keyboard::~Keyboard() {
  if (saved_) tcsetattr(STDIN_FILENO, TCSANOW, &*saved_);
}

Keyboard::Input Keyboard::read() {
  pollfd waiting{STDIN_FILENO, POLLIN, 0};
  if (ended_ || poll(&waiting, 1, 0) <= 0) return {};
  std::array<char, 4096> bytes{};
  const ssize_t size = ::read(STDIN_FILENO, bytes.data(), bytes.size());
  ended_ = size == 0 || (size < 0 && errno != EINTR && errno != EAGAIN);
  Input input{std::exchange(partial_, {})};
  for (ssize_t i = 0; i < size; ++i) translate(bytes[static_cast<std::size_t>(i)], input);
  const std::size_t whole = input.text.size() - (ended_ ? 0 : t140::incomplete_tail(input.text));
  partial_ = input.text.substr(whole);
  input.text = t140::clean(std::string_view(input.text).substr(0, whole));
  escape_ = escape_ == Escape::begun ? Escape::none : escape_;  // The Esc key by itself.
  return input;
}

void Keyboard::translate(char byte, Input& input) {
  const char previous = std::exchange(previous_, byte);
  // Arrow and function keys send escape sequences, which are not text.
  if (escape_ != Escape::none) {
    const bool goes_on = escape_ == Escape::begun ? byte == '[' || byte == 'O' : byte < '@';
    escape_ = goes_on ? Escape::sequence : Escape::none;
  } else if (saved_ && byte == kEscape) {
    escape_ = Escape::begun;
  } else if (saved_ && byte == kControlD) {
    ended_ = true;
  } else if (saved_ && byte == kControlP) {
    input.toggle_hold = !input.toggle_hold;
  } else if (byte == '\r' || byte == '\n') {
    if (byte == '\r' || previous != '\r') input.text += t140::kNewLine;
  } else {
    input.text += byte == kDelete ? '\b' : byte;
  }
}

}  // namespace tercet::cli
