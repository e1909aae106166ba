// The routes under /v1/history. They read the disk, so they run on the HTTP threads and never on the control
// thread.
#pragma once

#include "control/api/exchange.hpp"
#include "control/api/export_queue.hpp"
#include "control/store/store.hpp"

namespace tercet::api {

class History {
 public:
  explicit History(store::Store& store)
      : store_(store), exports_(store.settings().state, 2 * store.settings().reserve) {}

  /// Nothing if the request is for the control thread. It may then have gained a `stored_call`.
  std::optional<Response> handle(Request& request);

 private:
  std::optional<Response> route(const Request& request);
  Response start_export(store::Archive& archive, const Request& request);
  Response exported(const Request& request);

  store::Store& store_;
  ExportQueue exports_;
};

}  // namespace tercet::api
