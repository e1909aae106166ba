// The handlers that routes.cpp leads to. Each may throw services::Declined.
#pragma once

#include "control/api/query.hpp"
#include "control/api/routes.hpp"
#include "control/api/views.hpp"

namespace tercet::api {

struct Call {
  Surroundings& surroundings;
  services::Centre& centre;
  const Request& request;
};

Response list_conferences(const Call& call);
Response get_conference(const Call& call);
Response end_conference(const Call& call);
Response get_text(const Call& call);
Response post_text(const Call& call);
Response add_participant(const Call& call);
Response change_participant(const Call& call);
Response remove_participant(const Call& call);
Response get_still(const Call& call);
Response post_transfer(const Call& call);
Response post_emergency(const Call& call);
Response put_recording(const Call& call);

Response get_status(const Call& call);
Response change_agent(const Call& call);
Response list_calls(const Call& call);
Response list_abandoned(const Call& call);
Response post_close(const Call& call);
Response get_call(const Call& call);
Response get_call_text(const Call& call);
Response post_callback(const Call& call);
Response put_state(const Call& call);
Response post_demo(const Call& call);

}  // namespace tercet::api
