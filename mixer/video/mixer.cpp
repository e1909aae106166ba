#include "mixer/video/mixer.hpp"

#include <algorithm>

#include "mixer/video/camera_limit.hpp"

namespace tercet::mixer {
namespace {

using Before = rtp::VideoReceiver::Before;
using Feed = VideoSink::Feed;

constexpr Duration kReviewInterval = 500ms;
constexpr Duration kPlanSpacing = 50ms;
constexpr Duration kCameraStopped = 2s;
constexpr Duration kWatchingTime = 10s;
/// Sound and picture closer than this are left alone, so a clean call gets no added delay.
constexpr Duration kInStep = 50ms;
constexpr Duration kLongestWait = 400ms;

}  // namespace

struct VideoMixer::Member : VideoParty {
  using VideoParty::VideoParty;

  std::array<std::unique_ptr<Lane>, rtp::kMaxVideoLanes> lanes;
  CameraLimit limit;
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
    sink.on_keyframe_request(session.last_heard());
    follow_link();
    mixer_.want_keyframe(sink.wanted(), fir_number.has_value(), session.last_heard());
  }
  void on_nack(std::uint16_t sequence) override {
    if (sink.enabled()) sink.sender().on_nack(sequence, session.last_heard());
    follow_link();
  }
  void on_report(const rtp::ReportBlock& block) override {
    sink.sender().on_report(block, session.last_heard());
    follow_link();
  }
  void on_arrivals(const rtp::Arrivals& arrivals) override {
    sink.sender().on_arrivals(arrivals, session.last_heard());
    follow_link();
  }
  void on_bitrate_limit(rtp::BitrateLimit kind, int bitrate) override {
    sink.sender().on_limit(kind, bitrate);
    follow_link();
  }
  void follow_link() { mixer_.watch_link(sink, session.last_heard()); }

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
    member->requests.on_keyframe();  // A new start, for a camera that had ignored us.
    member->limit.repeat();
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
  if (!source.live) return;
  source.requests.want(as_fir);
  send_request(source, now);
}

void VideoMixer::send_request(Member& source, Time now) {
  if (!source.lanes[0] || !source.live) {
    source.requests.drop();
  } else if (const auto request = source.requests.take(source.lanes[0]->sink.format(), now)) {
    counters_.keyframe_requests.add();
    source.lanes[0]->session.request_keyframe(request->as_fir, now);
    if (request->by_signalling) surroundings_.tell({Notice::Kind::keyframe_wanted, source.source.leg()});
  }
  deadline_ = std::min(deadline_, source.requests.deadline());
}

void VideoMixer::limit_camera(Member& member, Time now) {
  const std::optional<int> bitrate =
      member.lanes[0] ? member.limit.update(member, parties_, planner_, now) : std::nullopt;
  if (!bitrate) return;
  Lane& lane = *member.lanes[0];
  if (lane.sink.format().tmmbr) lane.session.request_bitrate(rtp::BitrateLimit::tmmbr, *bitrate, now);
  if (lane.sink.format().remb) lane.session.request_bitrate(rtp::BitrateLimit::remb, *bitrate, now);
}

void VideoMixer::replan(Time now) {
  last_plan_ = now;
  next_plan_ = kNever;
  if (planner_.replan(parties_, now)) surroundings_.submit({.work = planner_.plan()});
  for (const auto& member : members_) {
    member->source.set_decoding(now < member->watched_until || planner_.composes(member->source.leg()));
    if (member->source.awaits_keyframe()) want_keyframe(*member, false, now);
    limit_camera(*member, now);
  }
  for (const auto& member : members_) {
    for (std::size_t index = 0; index < member->lanes.size(); ++index) {
      Lane* lane = member->lanes[index].get();
      if (lane == nullptr) continue;
      if (lane->sink.needs_keyframe(now)) want_keyframe(lane->sink.wanted(), false, now);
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

void VideoMixer::watch_link(VideoSink& sink, Time now) {
  // However much feedback a peer sends.
  if (sink.take_news(now)) next_plan_ = std::min(next_plan_, std::max(now, last_plan_ + kPlanSpacing));
  deadline_ = std::min({deadline_, next_plan_, sink.sender().deadline()});
}

void VideoMixer::take(Member& from, const rtp::Packet& packet, Before before, Time now) {
  VideoSource& source = from.source;
  const bool changed = source.inspect(packet, before, now);
  const bool keyframe = source.opening() == Opening::keyframe;
  if (source.at_intra_picture()) from.requests.on_keyframe();
  if (!std::exchange(from.live, true) || changed) {
    if (keyframe) from.requests.rest(now);  // No need to ask for what has just come.
    replan(now);
  }
  if (keyframe) from.requests.drop();

  bool watched = source.decodable();
  for (const VideoParty* party : parties_) {
    for (VideoSink* sink : party->sinks) {
      if (sink == nullptr) continue;
      sink->offer(source, packet, before, now);
      if (sink->forwarding() != &source) continue;
      watched = true;
      if (sink->sender().deadline() != kNever) watch_link(*sink, now);
    }
  }
  if (before != Before::nothing && !keyframe && watched) want_keyframe(from, false, now);

  const bool was_decodable = source.decodable();
  source.build(packet, before != Before::nothing, now,
               [this](VideoJob::Decode frame) { return surroundings_.submit({.work = std::move(frame)}); });
  if (source.decodable() == was_decodable) return;
  from.requests.drop();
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
      watch_link(*sink, now);
    }
  }
}

/// Whichever of a party's sound and picture is early waits for the other, so that both our packets and our
/// own sender reports show them in step.
void VideoMixer::synchronise(Member& member, std::optional<Duration> audio_lag) {
  const auto sound_behind = [&](std::optional<Duration> picture_lag) {
    const Duration behind = picture_lag && audio_lag ? *audio_lag - *picture_lag : 0s;
    return std::chrono::abs(behind) > 2s ? 0s : behind;  // The two reports are not from one clock.
  };
  // In a view the picture also waits for its turn, and the sound must not go ahead of it.
  std::optional<Duration> shown_lag = member.lag;
  const auto pace =
      member.lag && planner_.composes(member.source.leg()) ? member.source.playout().pace() : std::nullopt;
  if (const auto captured = pace ? member.lanes[0]->session.capture_time(pace->first) : std::nullopt)
    shown_lag = pace->second.time_since_epoch() - *captured;
  const auto wait = [](Duration early) {
    return early > kInStep ? std::min(early - kInStep / 2, kLongestWait) : 0s;
  };
  member.lanes[0]->receiver.set_hold(wait(sound_behind(member.lag)));
  surroundings_.delay_voice(member.seat, wait(-sound_behind(shown_lag)));
}

void VideoMixer::report(Member& member, Time now) {
  Lane& lane = *member.lanes[0];
  lane.session.note_video({member.source.meter().read(now), lane.sink.meter().read(now),
                           lane.sink.sender().estimate(), member.limit.limit()});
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
    if (!member->lanes[0]) continue;
    synchronise(*member, voice ? voice->lag : std::nullopt);
    report(*member, now);
  }
  next_review_ = kNever;
  replan(now);
}

void VideoMixer::advance(Time now) {
  if (now < deadline_) return;
  deadline_ = kNever;
  if (now >= next_review_) review(now);
  if (now >= next_plan_) replan(now);
  for (const auto& member : members_) {
    if (member->lanes[0]) member->lanes[0]->receiver.advance(now);
    send_request(*member, now);
    for (const auto& lane : member->lanes) {
      if (!lane) continue;
      lane->sink.sender().advance(now);
      deadline_ = std::min({deadline_, lane->receiver.deadline(), lane->sink.sender().deadline()});
    }
  }
  deadline_ = std::min({deadline_, next_review_, next_plan_});
}

}  // namespace tercet::mixer
