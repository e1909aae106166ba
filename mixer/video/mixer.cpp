#include "mixer/video/mixer.hpp"

#include <algorithm>

namespace tercet::mixer {
namespace {

using Before = rtp::VideoReceiver::Before;
using Feed = VideoSink::Feed;

constexpr Duration kReviewInterval = 500ms;
constexpr Duration kCameraStopped = 2s;
constexpr Duration kWatchingTime = 10s;
constexpr Duration kRequestSpacing = 300ms;
constexpr Duration kSignalledRequestSpacing = 1s;
/// Sound and picture closer than this are left alone, so a clean call gets no added delay.
constexpr Duration kInStep = 50ms;
constexpr Duration kLongestWait = 400ms;

}  // namespace

struct VideoMixer::Member : VideoParty {
  using VideoParty::VideoParty;

  std::array<std::unique_ptr<Lane>, rtp::kMaxVideoLanes> lanes;
  Time last_request;
  Time last_signalled_request;
  std::optional<bool> deferred_request_is_fir;
  std::optional<Duration> lag;  ///< From capture, on the sender's clock, to here.
};

/// One video m-line. Only the first brings the party's own picture.
class VideoMixer::Lane final : private rtp::SessionHandler {
 public:
  Lane(VideoMixer& mixer, Member& member, rtp::Session& its_session, bool first)
      : session(its_session),
        sink(its_session),
        receiver(its_session, [&mixer, &member](const rtp::Packet& packet, Before before,
                                                Time now) { mixer.take(member, packet, before, now); }),
        mixer_(mixer),
        member_(member),
        first_(first) {
    session.attach(*this);
  }

  rtp::Session& session;
  VideoSink sink;
  rtp::VideoReceiver receiver;
  std::optional<LegId> told;

 private:
  void on_packet(const rtp::Packet& packet, Time arrival) override {
    if (!first_ || !mixer_.routes_[member_.seat].sends) return;
    if (const std::optional<Duration> captured =
            packet.marker ? session.capture_time(packet.timestamp) : std::nullopt) {
      const Duration lag = arrival.time_since_epoch() - *captured;
      member_.lag = member_.lag && std::chrono::abs(lag - *member_.lag) < 1s
                        ? *member_.lag + (lag - *member_.lag) / 8
                        : lag;
    }
    receiver.receive(packet, arrival);
    mixer_.deadline_ = std::min(mixer_.deadline_, receiver.deadline());
  }
  void on_keyframe_request(std::optional<std::uint8_t> fir_number) override {
    mixer_.want_keyframe(sink.wanted(), fir_number.has_value(), session.last_heard());
  }
  void on_nack(std::uint16_t sequence) override { sink.sender().on_nack(sequence, session.last_heard()); }
  void on_report(const rtp::ReportBlock& block) override {
    sink.bandwidth().on_report(block, sink.sender().bytes_sent(), session.last_heard());
  }
  void on_bitrate_limit(rtp::BitrateLimit kind, int bitrate) override {
    sink.bandwidth().on_limit(kind, bitrate);
  }

  VideoMixer& mixer_;
  Member& member_;
  bool first_;
};

VideoMixer::VideoMixer(const Routes& routes, const VideoSettings& settings, Counters& counters,
                       VideoSurroundings& surroundings)
    : routes_(routes), counters_(counters), surroundings_(surroundings), planner_(routes, settings) {}

VideoMixer::~VideoMixer() = default;

VideoMixer::Member* VideoMixer::find(LegId leg) {
  const auto found =
      std::ranges::find(members_, leg, [](const auto& member) { return member->source.leg(); });
  return found != members_.end() ? found->get() : nullptr;
}

void VideoMixer::configure(LegId leg, Seat seat, const Identity& identity, rtp::Session& session,
                           const rtp::StreamConfig& config, Time now) {
  Member* member = find(leg);
  if (member == nullptr)
    parties_.push_back(member = members_.emplace_back(std::make_unique<Member>(leg, seat)).get());
  member->identity = identity;
  std::unique_ptr<Lane>& lane = member->lanes[config.lane];
  if (!lane) lane = std::make_unique<Lane>(*this, *member, session, config.lane == 0);
  member->sinks[config.lane] = &lane->sink;

  const auto& format = std::get<rtp::VideoFormat>(config.format);
  lane->sink.configure(format, config.send);
  if (config.lane == 0) {
    lane->receiver.configure(format);
    member->source.configure(format);
    member->signs_on_video = format.signs;
    member->live = member->live && config.receive;
  }
  const Feed before = lane->sink.current();
  replan(now);
  if (before == lane->sink.wanted())
    want_keyframe(before, false, now);  // A new offer may mean a new decoder.
}

void VideoMixer::remove(LegId leg, std::size_t lane, Time now) {
  Member* member = find(leg);
  if (member == nullptr) return;
  member->sinks[lane] = nullptr;
  member->lanes[lane].reset();
  if (lane == 0) {
    for (const VideoParty* party : parties_) {
      for (VideoSink* sink : party->sinks) {
        if (sink != nullptr) sink->forget(member->source);
      }
    }
    surroundings_.delay_voice(member->seat, 0s);
    member->source = VideoSource(leg);
    member->live = false;
  }
  if (std::ranges::none_of(member->sinks, [](const VideoSink* sink) { return sink != nullptr; })) {
    std::erase(parties_, member);
    std::erase_if(members_, [&](const auto& each) { return each.get() == member; });
  }
  replan(now);
}

void VideoMixer::rename(LegId leg, const Identity& identity, Time now) {
  if (Member* member = find(leg)) member->identity = identity;
  replan(now);
}

void VideoMixer::direct(LegId leg, const Routing& routing, Time now) {
  if (Member* member = find(leg)) {
    member->pinned = routing.pinned;
    member->layout = routing.layout;
    member->card = routing.card;
  }
  replan(now);
}

void VideoMixer::watch(LegId leg, Time now) {
  Member* member = find(leg);
  if (member != nullptr && std::exchange(member->watched_until, now + kWatchingTime) <= now) replan(now);
}

void VideoMixer::refresh(LegId leg, Time now) {
  const Member* member = find(leg);
  if (member == nullptr) return;
  for (const VideoSink* sink : member->sinks) {
    if (sink != nullptr) want_keyframe(sink->wanted(), true, now);
  }
}

void VideoMixer::want_keyframe(const Feed& feed, bool as_fir, Time now) {
  if (const auto* view = std::get_if<ViewId>(&feed))
    surroundings_.submit({.work = VideoJob::Keyframe{*view}});
  if (const auto* source = std::get_if<const VideoSource*>(&feed))
    want_keyframe(*find((*source)->leg()), as_fir, now);
}

void VideoMixer::want_keyframe(Member& source, bool as_fir, Time now) {
  if (!source.lanes[0] || !source.live) return;
  if (now < source.last_request + kRequestSpacing) {
    source.deferred_request_is_fir = as_fir || source.deferred_request_is_fir.value_or(false);
    deadline_ = std::min(deadline_, source.last_request + kRequestSpacing);
    return;
  }
  source.deferred_request_is_fir.reset();
  source.last_request = now;
  counters_.keyframe_requests.add();
  // The request keeps its kind unless the source declared only the other. If it declared neither, SIP asks
  // too.
  const rtp::VideoFormat& format = source.lanes[0]->sink.format();
  source.lanes[0]->session.request_keyframe(format.pli == format.fir ? as_fir : format.fir, now);
  if (format.pli || format.fir || now < source.last_signalled_request + kSignalledRequestSpacing) return;
  source.last_signalled_request = now;
  surroundings_.tell({Notice::Kind::keyframe_wanted, source.source.leg()});
}

/// Asks for what a sink that is changing over needs next.
void VideoMixer::prompt(VideoSink& sink, Time now) {
  const bool view_not_ready = std::holds_alternative<ViewId>(sink.wanted()) && sink.view_must_wait(now);
  if (sink.current() == sink.wanted() ? sink.lacks_keyframe(now) : !view_not_ready)
    want_keyframe(sink.wanted(), false, now);
}

void VideoMixer::replan(Time now) {
  if (planner_.replan(parties_, now)) surroundings_.submit({.work = planner_.plan()});
  for (const auto& member : members_) {
    const auto shows_it = [&](const auto& entry) {
      return std::ranges::count(entry.second.tiles, member->source.leg(), &View::Tile::source) > 0;
    };
    member->source.set_decoding(now < member->watched_until ||
                                std::ranges::any_of(planner_.plan().views, shows_it));
    if (member->source.awaits_keyframe()) want_keyframe(*member, false, now);
  }
  for (const auto& member : members_) {
    for (std::size_t index = 0; index < member->lanes.size(); ++index) {
      Lane* lane = member->lanes[index].get();
      if (lane == nullptr) continue;
      prompt(lane->sink, now);
      if (std::exchange(lane->told, lane->sink.shown) == lane->sink.shown) continue;
      surroundings_.tell(
          {.kind = Notice::Kind::showing, .leg = member->source.leg(), .lane = index, .shown = lane->told});
    }
  }
  // A stream that waits for its keys must be noticed too, so reviews go on while there is video to send.
  const auto has_picture = [](const VideoParty* party) { return party->live || !party->card.empty(); };
  if (next_review_ == kNever && std::ranges::any_of(parties_, has_picture))
    next_review_ = (last_review_ = now) + kReviewInterval;
  deadline_ = std::min(deadline_, next_review_);
}

void VideoMixer::take(Member& from, const rtp::Packet& packet, Before before, Time now) {
  VideoSource& source = from.source;
  const bool keyframe = rtp::starts_keyframe(source.traits().codec, packet.payload);
  const bool changed = source.inspect(packet, keyframe, now);
  if (!std::exchange(from.live, true) || changed) {
    if (keyframe) from.last_request = now;  // No need to ask for what has just come.
    replan(now);
  }
  if (keyframe) from.deferred_request_is_fir.reset();

  bool watched = source.decodable();
  for (const VideoParty* party : parties_) {
    for (VideoSink* sink : party->sinks) {
      if (sink == nullptr) continue;
      sink->offer(source, packet, before, keyframe, now);
      watched = watched || sink->forwarding() == &source;
    }
  }
  if (before != Before::nothing && !keyframe && watched) want_keyframe(from, false, now);

  const bool was_decodable = source.decodable();
  source.build(packet, before != Before::nothing, now,
               [this](VideoJob::Decode frame) { return surroundings_.submit({.work = std::move(frame)}); });
  if (source.decodable() == was_decodable) return;
  from.deferred_request_is_fir.reset();
  replan(now);
}

void VideoMixer::on_result(const VideoResult& result, Time now) {
  if (const auto* damaged = std::get_if<VideoResult::Damaged>(&result.outcome)) {
    if (Member* member = find(damaged->source)) want_keyframe(*member, false, now);
    return;
  }
  if (const auto* snapshot = std::get_if<VideoResult::Snapshot>(&result.outcome)) {
    surroundings_.tell({.kind = Notice::Kind::snapshot, .leg = snapshot->source, .content = snapshot->jpeg});
    return;
  }
  const auto& encoded = std::get<VideoResult::Encoded>(result.outcome);
  const View* view = planner_.view(encoded.view);
  if (view == nullptr) return;
  for (const VideoParty* party : parties_) {
    for (VideoSink* sink : party->sinks) {
      if (sink == nullptr) continue;
      sink->offer(encoded, view->bitrate, now);
      deadline_ = std::min(deadline_, sink->sender().deadline());
    }
  }
}

/// Whichever of a party's sound and picture is early waits for the other, so that both our packets and our
/// own sender reports show them in step.
void VideoMixer::synchronise(Member& member, std::optional<Duration> audio_lag) {
  Duration sound_behind = member.lag && audio_lag ? *audio_lag - *member.lag : 0s;
  if (std::chrono::abs(sound_behind) > 2s) sound_behind = 0s;  // The two reports are not from one clock.
  const auto wait = [](Duration early) {
    return early > kInStep ? std::min(early - kInStep / 2, kLongestWait) : 0s;
  };
  member.lanes[0]->receiver.set_hold(wait(sound_behind));
  surroundings_.delay_voice(member.seat, wait(-sound_behind));
}

void VideoMixer::review(Time now) {
  for (const auto& member : members_) {
    member->source.measure(now - last_review_);
    member->live = member->live && now - member->source.last_packet().value_or(Time()) < kCameraStopped;
    if (member->live && member->source.moving()) member->last_moved = now;
    const std::optional<VideoSurroundings::Voice> voice = surroundings_.voice_of(member->seat);
    member->has_audio = voice.has_value();
    if (!member->live) member->lag.reset();
    if (voice) member->last_spoke = voice->last_spoke;
    if (member->lanes[0]) synchronise(*member, voice ? voice->lag : std::nullopt);
  }
  next_review_ = kNever;
  replan(now);
}

void VideoMixer::advance(Time now) {
  if (now < deadline_) return;
  deadline_ = kNever;
  if (now >= next_review_) review(now);
  for (const auto& member : members_) {
    if (member->lanes[0]) member->lanes[0]->receiver.advance(now);
    if (member->deferred_request_is_fir) want_keyframe(*member, *member->deferred_request_is_fir, now);
    for (const auto& lane : member->lanes) {
      if (!lane) continue;
      lane->sink.sender().advance(now);
      deadline_ = std::min({deadline_, lane->receiver.deadline(), lane->sink.sender().deadline()});
    }
  }
  deadline_ = std::min(deadline_, next_review_);
}

}  // namespace tercet::mixer
