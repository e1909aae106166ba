// The re-INVITEs and UPDATEs that a session sends: new offers, refreshes and news.
#include <algorithm>

#include "control/sip/session.hpp"

namespace tercet::sip {
namespace {

constexpr Duration kRefreshRetry = 30s;
/// For a peer that is busy with another request (RFC 3261 §14.2).
constexpr int kMaxDeferrals = 5;
constexpr int kLongestDeferral = 10;

/// Whether a refusal may be about the body, and so would meet the next one too.
bool dislikes_body(int status) {
  constexpr std::array kStatuses{400, 406, 415, 488, 500, 501, 606};
  return std::ranges::count(kStatuses, status) > 0;
}

}  // namespace

void Session::reoffer() {
  wants_reoffer_ = true;
  send_modification(false);
}

void Session::convey(Extras news, std::function<void()> on_undelivered) {
  news_ = {std::move(news), std::move(on_undelivered)};
  send_pending();
}

void Session::send_pending() {
  if (news_ && !peer_takes_parts_ && !news_->extras.parts.empty() && handler_ != nullptr) {
    const auto self = shared_from_this();
    const std::function<void()> tell = std::move(news_->on_undelivered);
    news_.reset();
    if (tell) tell();
    self->send_pending();
    return;
  }
  if (modifying_ || unacknowledged_ || (!wants_reoffer_ && !news_)) return;
  send_modification(!wants_reoffer_);
}

void Session::send_modification(bool refresh_only) {
  if (state_ != State::confirmed || handler_ == nullptr) return;
  if (modifying_ || unacknowledged_) {
    if (refresh_only) expiry_.start(kRefreshRetry, [this] { send_modification(true); });
    return;
  }
  const bool offers = !refresh_only || !peer_takes_update_;
  Message request = dialog_->request(offers ? "INVITE" : "UPDATE");
  agent_.add_capabilities(request);
  interval_.ask(request, false);
  // A peer that cannot read the news must not refuse a new offer for it.
  if (refresh_only) news_open_ = std::exchange(news_, std::nullopt);
  Extras extras = news_open_ ? news_open_->extras : Extras();
  request.headers.append(extras.headers);
  reoffer_open_ = !refresh_only;
  if (offers)
    extras.parts.insert(extras.parts.begin(), make_part(kSdp, handler_->make_offer(dialog_->flow, false)));
  if (!extras.parts.empty()) set_parts(request, extras.parts);
  if (!refresh_only) wants_reoffer_ = false;
  modifying_ = true;
  if (offers) handler_->on_offer_sent();
  auto answered = std::make_shared<bool>(false);
  const std::weak_ptr<Client> client =
      Client::send(agent_, dialog_, std::move(request),
                   {.on_response = [self = shared_from_this(), answered, refresh_only, offers](
                                       const Message& response, const Flow& /*flow*/) {
                     if (response.status < 200) return;
                     if (response.succeeded()) self->dialog_->retarget(response);
                     if (offers && response.succeeded()) self->acknowledge(response);
                     if (!std::exchange(*answered, true))
                       self->on_modification_response(response, refresh_only, offers);
                   }});
  // A provisional response stops the transaction's own timer.
  cancel_ = [client] {
    if (const auto open = client.lock()) open->cancel();
  };
  retry_.start(kTransactionTimeout, cancel_);
}

void Session::acknowledge(const Message& response) {
  const std::optional<CSeq> cseq = CSeq::parse(response.headers.get("CSeq"));
  if (cseq) Client::send(agent_, dialog_, dialog_->request("ACK", cseq->number));
}

void Session::on_modification_response(const Message& response, bool refresh_only, bool offered) {
  modifying_ = reoffer_open_ = false;
  std::optional<News> news = std::exchange(news_open_, std::nullopt);
  cancel_ = nullptr;
  retry_.stop();
  if (handler_ == nullptr) return;
  if (offered) handler_->on_settled();
  const int status = response.status;
  deferrals_ = status == 500 && response.headers.has("Retry-After") ? deferrals_ + 1 : 0;
  if (response.succeeded()) {
    use_interval(SessionInterval::granted(response));
    // A peer that was only told something may see no need to answer.
    if (offered && news && sdp_of(response).empty()) {
      handler_->on_offer_refused();
    } else if (offered && !handler_->on_answer(sdp_of(response))) {
      fail("the answer to our new offer was not usable");
    }
    send_pending();
    return;
  }
  const bool later = status == 491 || (deferrals_ > 0 && deferrals_ <= kMaxDeferrals);
  const bool lacks_update = !offered && (status == 405 || status == 501);
  const bool again = later || lacks_update || (status == 422 && interval_.raise(response));
  if (lacks_update) peer_takes_update_ = false;
  wants_reoffer_ = wants_reoffer_ || (again && !refresh_only);
  if (news && again && !news_) news_ = news;
  if (news && !again && deferrals_ == 0 && dislikes_body(status) && !news->extras.parts.empty())
    peer_takes_parts_ = false;
  if (offered) handler_->on_offer_refused();
  if (interval_.we_refresh) expiry_.start(kRefreshRetry, [this] { send_modification(true); });
  if (later) {
    retry_.start(pause_after(response), [this] { send_modification(!wants_reoffer_); });
    return;
  }
  if (news && (status == 408 || status == 503)) {
    probe();  // It may only have been too long to arrive.
  } else {
    on_peer_lost(response);
  }
  if (news && !again && !news_ && news->on_undelivered && handler_ != nullptr) news->on_undelivered();
  send_pending();
}

Duration Session::pause_after(const Message& refusal) {
  constexpr std::chrono::seconds kLongest(kLongestDeferral);
  if (refusal.status != 491) return std::clamp(retry_after(refusal).value_or(kLongest), 1s, kLongest);
  // Glare: the side that made the Call-ID waits longer (RFC 3261 §14.1).
  return 10ms *
         static_cast<int>(we_called_ ? 210 + agent_.tokens().number() % 190 : agent_.tokens().number() % 200);
}

}  // namespace tercet::sip
