// The re-INVITEs and UPDATEs that a session sends: new offers, refreshes and news.
#include "control/sip/session.hpp"

namespace tercet::sip {
namespace {

constexpr Duration kRefreshRetry = 30s;

}  // namespace

void Session::reoffer() {
  wants_reoffer_ = true;
  send_modification(false);
}

void Session::convey(Extras news) {
  if (!peer_takes_parts_) return;
  news_ = std::move(news);
  send_pending();
}

void Session::send_pending() {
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
  Extras extras = news_open_.value_or(Extras());
  request.headers.append(extras.headers);
  reoffer_open_ = !refresh_only;
  if (offers)
    extras.parts.insert(extras.parts.begin(), make_part(kSdp, handler_->make_offer(dialog_->flow, false)));
  if (!extras.parts.empty()) set_parts(request, extras.parts);
  if (!refresh_only) wants_reoffer_ = false;
  modifying_ = true;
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
  std::optional<Extras> news = std::exchange(news_open_, std::nullopt);
  cancel_ = nullptr;
  retry_.stop();
  if (handler_ == nullptr) return;
  if (response.succeeded()) {
    use_interval(SessionInterval::granted(response));
    if (offered && !handler_->on_answer(sdp_of(response))) {
      fail("the answer to our new offer was not usable");
    } else {
      send_pending();
    }
    return;
  }
  const bool again =
      response.status == 491 || (response.status == 500 && response.headers.has("Retry-After"));
  const bool lacks_update = !offered && (response.status == 405 || response.status == 501);
  wants_reoffer_ = wants_reoffer_ || (response.status == 491 && !refresh_only);
  if (news && !news_ && (again || lacks_update)) news_ = news;
  if (news && !again && !lacks_update) peer_takes_parts_ = false;
  if (offered) handler_->on_offer_refused();
  if (interval_.we_refresh) expiry_.start(kRefreshRetry, [this] { send_modification(true); });
  if (response.status == 491) {
    // Glare: the side that made the Call-ID waits longer (RFC 3261 §14.1).
    const auto steps =
        static_cast<int>(we_called_ ? 210 + agent_.tokens().number() % 190 : agent_.tokens().number() % 200);
    retry_.start(steps * 10ms, [this, refresh_only] { send_modification(refresh_only); });
  } else if (response.status == 422) {
    interval_.raise(response);
  } else if (response.status == 405 || response.status == 501) {
    peer_takes_update_ = false;
  } else {
    on_peer_lost(response);
  }
  if (!again) send_pending();
}

}  // namespace tercet::sip
