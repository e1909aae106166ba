#include "mixer/video/planner.hpp"

#include <algorithm>

#include "mixer/video/attention.hpp"
#include "mixer/video/limits.hpp"

namespace tercet::mixer {
namespace {

using Feed = VideoSink::Feed;
using NamedView = std::pair<ViewId, View>;

double aspect_of(const VideoParty& party) {
  const codecs::Size size = party.source.shown_size();
  return size.area() > 0 ? std::clamp(size.aspect(), 0.1, 10.0) : kUsualAspect;
}

/// A screen is taken to have the shape that its owner asks for, or else that of their own camera. There are
/// only three, so that more receivers share a view.
double screen_of(const VideoParty& receiver, const rtp::VideoFormat& format) {
  const double aspect = format.sizes.empty() ? aspect_of(receiver) : format.sizes[0].most.aspect();
  return aspect < 0.9 ? 9.0 / 16 : aspect > 1.55 ? 16.0 / 9 : kUsualAspect;
}

bool sends_on(const VideoSink* sink) { return sink != nullptr && sink->enabled(); }

/// Unless somebody is named as the caller, it is the first to join. Unless somebody is named as the
/// interpreter, it is the first other party who signs.
std::pair<const VideoParty*, const VideoParty*> caller_and_interpreter(std::span<VideoParty* const> parties,
                                                                       const Routes& routes) {
  const auto first = [&](const auto& test) -> const VideoParty* {
    const auto found = std::ranges::find_if(
        parties, [&](const VideoParty* party) { return !routes[party->seat].hidden && test(party); });
    return found != parties.end() ? *found : nullptr;
  };
  const VideoParty* caller =
      first([](const VideoParty* party) { return party->identity.video.part == Part::caller; });
  const VideoParty* interpreter =
      first([](const VideoParty* party) { return party->identity.video.part == Part::interpreter; });
  if (caller == nullptr) caller = first([&](const VideoParty* party) { return party != interpreter; });
  if (interpreter == nullptr)
    interpreter = first([&](const VideoParty* party) { return party != caller && party->signs(); });
  return {caller, interpreter};
}

const VideoParty* shown_on(const VideoSink& sink, std::span<const VideoParty* const> candidates) {
  const auto found =
      std::ranges::find(candidates, sink.shown, [](const VideoParty* party) { return party->source.leg(); });
  return found != candidates.end() ? *found : nullptr;
}

}  // namespace

bool VideoPlanner::rank(const VideoParty& receiver, std::span<VideoParty* const> parties) {
  others_.clear();
  for (const VideoParty* party : parties) {
    // Somebody who has never sent a picture is only watching, and gets no tile.
    const bool shown = receiver.identity.video.forward_only ? routes_.reaches(party->seat, receiver.seat)
                                                            : routes_.reveals(party->seat, receiver.seat);
    if (shown && party->source.last_packet() && !routes_[receiver.seat].shut_out()) others_.push_back(party);
  }
  const auto [caller, interpreter] = caller_and_interpreter_;
  const VideoParty* partner = &receiver == caller ? interpreter : &receiver == interpreter ? caller : nullptr;
  auto featured =
      std::ranges::find_if(others_, [&](const VideoParty* party) { return receiver.pins(*party); });
  if (featured == others_.end()) featured = std::ranges::find(others_, partner);
  if (featured == others_.end()) return false;
  std::rotate(others_.begin(), featured, featured + 1);
  return true;
}

void VideoPlanner::need_view(const VideoParty& receiver, VideoSink& sink, Parties parties, Layout layout,
                             const VideoSource* until) {
  View view{.card = receiver.card, .layout = parties.size() == 1 ? Layout::grid : layout};
  Scene scene{view.layout, {}, !view.card.empty(), screen_of(receiver, sink.format())};
  for (const VideoParty* party : parties.first(std::min(parties.size(), kMaxTiles))) {
    view.tiles.push_back(
        {party->source.leg(), party->identity.name, live_for(*party, receiver), aspect_of(*party)});
    scene.aspects.push_back(aspect_of(*party));
  }
  if (!sink.framing || sink.framing->first != scene) sink.framing = {scene, best_aspect(scene)};
  ViewLimits limits{sink.sender().limit(), settings_.max_height, sink.framing->second};
  if (parties.size() == 1 && !scene.has_card && parties[0]->source.shown_size().area() > 0)
    limits.own_area = parties[0]->source.shown_size().area();
  fit_view(sink.format(), limits, sink.rung, view);
  const std::size_t watched = view.layout == Layout::large ? 1 : view.tiles.size();
  if (std::ranges::none_of(std::span(view.tiles).first(watched), &View::Tile::live)) sink.meter().rest();
  needs_.push_back({&sink, std::move(view), until, {}});
}

void VideoPlanner::show_one(const VideoParty& receiver, VideoSink& sink, const VideoParty& party, Time now) {
  sink.shown = party.source.leg();
  const VideoSource& source = party.source;
  const bool fits = sink.may_forward(source, party.requests.ignored(), now);
  const std::array one{&party};
  if (receiver.identity.video.forward_only) {
    sink.want(source.traits().codec == sink.format().codec ? Feed(&source) : Feed(), now);
  } else if (!live_for(party, receiver) || !fits || !receiver.card.empty()) {
    need_view(receiver, sink, one, Layout::grid, nullptr);
  } else {
    sink.want(&source, now);
    if (std::holds_alternative<ViewId>(sink.current())) need_view(receiver, sink, one, Layout::grid, &source);
  }
}

/// A source stays on the lane that it has, and the free lanes go by rank.
void VideoPlanner::plan_lanes(const VideoParty& receiver, std::size_t lanes, Time now) {
  bool shows_card = others_.empty() && !receiver.card.empty();
  others_.resize(std::min(others_.size(), lanes));
  std::array<const VideoParty*, rtp::kMaxVideoLanes> assigned{};
  for (std::size_t lane = 0; lane < assigned.size(); ++lane) {
    if (sends_on(receiver.sinks[lane]))
      std::erase(others_, assigned[lane] = shown_on(*receiver.sinks[lane], others_));
  }
  auto next = others_.begin();
  for (std::size_t lane = 0; lane < assigned.size(); ++lane) {
    VideoSink* sink = receiver.sinks[lane];
    if (!sends_on(sink)) continue;
    if (assigned[lane] == nullptr && next != others_.end()) assigned[lane] = *next++;
    if (assigned[lane] != nullptr) {
      show_one(receiver, *sink, *assigned[lane], now);
    } else if (std::exchange(shows_card, false)) {
      sink->shown.reset();
      need_view(receiver, *sink, {}, Layout::grid, nullptr);
    } else {
      sink->want({}, now);
    }
  }
}

void VideoPlanner::plan_active(const VideoParty& receiver, VideoSink& sink, Time now) {
  // Each filter applies only if it leaves somebody.
  const auto narrow = [&](const auto& keep) {
    if (std::ranges::any_of(others_, keep))
      std::erase_if(others_, [&](const VideoParty* party) { return !keep(party); });
  };
  narrow([&](const VideoParty* party) { return party->source.traits().codec == sink.format().codec; });
  narrow([](const VideoParty* party) { return party->live; });
  narrow([&](const VideoParty* party) { return receiver.pins(*party); });
  narrow([&](const VideoParty* party) { return can_decode(sink.format(), party->source); });
  show_one(receiver, sink, *active_party(others_, shown_on(sink, others_), now), now);
}

void VideoPlanner::plan_receiver(const VideoParty& receiver, std::span<VideoParty* const> parties, Time now) {
  const bool featured = rank(receiver, parties);
  const auto lanes = static_cast<std::size_t>(std::ranges::count_if(receiver.sinks, sends_on));
  // If not everybody fits, stopped cameras give way.
  if (others_.size() > (lanes == 1 ? kMaxTiles : lanes))
    std::ranges::stable_partition(others_, &VideoParty::live);
  if (others_.empty() || lanes != 1) {
    plan_lanes(receiver, lanes, now);
    return;
  }
  VideoSink& sink = **std::ranges::find_if(receiver.sinks, sends_on);
  const VideoWishes& wishes = receiver.identity.video;
  if (wishes.forward_only) {
    plan_active(receiver, sink, now);
  } else if (others_.size() == 1) {
    show_one(receiver, sink, *others_[0], now);
  } else {
    sink.shown.reset();
    const Layout usual = featured ? Layout::large : Layout::grid;
    need_view(receiver, sink, others_, receiver.layout.value_or(wishes.layout.value_or(usual)), nullptr);
  }
}

/// A view that a sink already has is changed in place where it can be, which saves a keyframe and a new
/// encoder.
VideoJob::Plan VideoPlanner::name_views() {
  VideoJob::Plan plan;
  const auto claim = [&](Need& need, ViewId id) {
    const auto taken = std::ranges::find(plan.views, id, &NamedView::first);
    if (taken == plan.views.end() || taken->second == need.view) need.id = id;
    if (taken == plan.views.end()) plan.views.emplace_back(id, need.view);
  };
  const auto own_view = [](const Need& need) {
    const ViewId* id =
        std::get_if<ViewId>(need.source != nullptr ? &need.sink->current() : &need.sink->wanted());
    return id != nullptr ? id : std::get_if<ViewId>(&need.sink->current());
  };
  for (Need& need : needs_) {
    const ViewId* id = own_view(need);
    const View* old = id != nullptr ? view(*id) : nullptr;
    const auto equal = std::ranges::find(plan.views, need.view, &NamedView::second);
    if (old != nullptr && *old == need.view && equal == plan.views.end()) claim(need, *id);
  }
  for (Need& need : needs_) {
    const auto equal = std::ranges::find(plan.views, need.view, &NamedView::second);
    const ViewId* id = own_view(need);
    if (!need.id && equal != plan.views.end() && need.source == nullptr) need.id = equal->first;
    if (!need.id && id != nullptr) claim(need, *id);
    if (!need.id && need.source == nullptr) claim(need, ViewId{++last_view_});
  }
  return plan;
}

/// A sink that is changing over keeps its old feed only while that is fit for it.
bool VideoPlanner::may_go_on(const VideoParty& receiver, const VideoSink& sink,
                             std::span<VideoParty* const> parties) const {
  const ViewId* id = std::get_if<ViewId>(&sink.current());
  const View* old = id != nullptr ? view(*id) : nullptr;
  if (id != nullptr && (old == nullptr || old->codec != sink.format().codec)) return false;
  if (sink.forwarding() != nullptr && !can_decode(sink.format(), *sink.forwarding())) return false;
  return std::ranges::none_of(parties, [&](const VideoParty* party) {
    const bool shown =
        sink.forwarding() == &party->source || (old != nullptr && old->shows(party->source.leg()));
    return shown && !routes_.reaches(party->seat, receiver.seat);
  });
}

bool VideoPlanner::replan(std::span<VideoParty* const> parties, Time now) {
  needs_.clear();
  caller_and_interpreter_ = caller_and_interpreter(parties, routes_);
  for (const VideoParty* receiver : parties) plan_receiver(*receiver, parties, now);
  VideoJob::Plan plan = name_views();
  for (const Need& need : needs_) {
    if (need.source == nullptr && need.id) need.sink->want(*need.id, now);
  }
  for (const VideoParty* party : parties) {
    if (now < party->watched_until) plan.watched.push_back(party->source.leg());
  }
  const bool changed = std::exchange(plan_, plan) != plan;

  for (const VideoParty* receiver : parties) {
    for (VideoSink* sink : receiver->sinks) {
      if (sink == nullptr) continue;
      if (sink->wanted() == Feed()) sink->shown.reset();
      if (sink->current() != sink->wanted() && !may_go_on(*receiver, *sink, parties)) sink->stop();
    }
  }
  return changed;
}

bool VideoPlanner::composes(LegId leg) const {
  return std::ranges::any_of(plan_.views, [&](const NamedView& each) {
    return std::ranges::count(each.second.tiles, leg, &View::Tile::source) > 0;
  });
}

const View* VideoPlanner::view(ViewId id) const {
  const auto found = std::ranges::find(plan_.views, id, &NamedView::first);
  return found != plan_.views.end() ? &found->second : nullptr;
}

}  // namespace tercet::mixer
