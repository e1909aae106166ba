"""Debian's liblinphone as a phone with real-time text.

It takes commands on standard input and prints what happens as JSON, a line each. The library has
threads of its own, so it stays out of the test's process.
"""
import ctypes
import json
import select
import sys


def _bind(library):
    def call(name, *arguments, gives=ctypes.c_void_p):
        function = getattr(library, f"linphone_{name}")
        function.restype = gives
        result = function(*(each.encode() if isinstance(each, str) else each for each in arguments))
        return ctypes.c_void_p(result) if gives is ctypes.c_void_p else result

    return call


def _tell(**event):
    print(json.dumps(event), flush=True)


def _configuration(name, port):
    return f"""
[sip]
sip_port={port}
sip_tcp_port=0
sip_tls_port=0
bind_address=127.0.0.1
contact="{name}" <sip:{name.lower()}@127.0.0.1>
guess_hostname=0
use_ipv6=0
[rtp]
bind_address=127.0.0.1
audio_rtp_port={port + 2}
text_rtp_port={port + 4}
[net]
nat_address=127.0.0.1
"""


def _main(name, port):
    call = _bind(ctypes.CDLL("liblinphone.so.10"))
    factory = call("factory_get")
    config = call("factory_create_config_from_string", factory, _configuration(name, int(port)))
    core = call("factory_create_core_with_config_3", factory, config, None)
    pointer, now = ctypes.c_void_p, {}

    @ctypes.CFUNCTYPE(None, pointer, pointer, ctypes.c_int, ctypes.c_char_p)
    def on_state(_core, its_call, state, _message):
        now["call"] = pointer(its_call)
        _tell(state=call("call_state_to_string", state, gives=ctypes.c_char_p).decode().removeprefix("LinphoneCall"))

    @ctypes.CFUNCTYPE(None, pointer, pointer)
    def on_text(_core, room):
        while code := call("chat_room_get_char", pointer(room), gives=ctypes.c_uint32):
            _tell(text=chr(code))

    callbacks = call("factory_create_core_cbs", factory)
    call("core_cbs_set_call_state_changed", callbacks, on_state)
    call("core_cbs_set_is_composing_received", callbacks, on_text)
    call("core_add_callbacks", core, callbacks)
    call("core_set_use_files", core, 1)
    call("core_start", core)
    call("core_set_play_file", core, None)
    call("core_set_network_reachable", core, 1)
    _tell(state="Ready")

    def with_text(its_call=None):
        parameters = call("core_create_call_params", core, its_call)
        call("call_params_enable_realtime_text", parameters, 1)
        return parameters

    def type_in(text):
        message = call("chat_room_create_empty_message", call("call_get_chat_room", now["call"]))
        for character in text:
            call("chat_message_put_char", message, ord(character))

    commands = {
        "dial": lambda uri: call("core_invite_with_params", core, uri, with_text()),
        "answer": lambda _: call("call_accept_with_params", now["call"], with_text(now["call"])),
        "hold": lambda _: call("call_pause", now["call"]),
        "resume": lambda _: call("call_resume", now["call"]),
        "hang_up": lambda _: call("call_terminate", now["call"]),
        "type": type_in,
    }
    with open(0, "rb", buffering=0) as lines:
        while True:
            call("core_iterate", core)
            if select.select([lines], [], [], 0.01)[0]:
                command, argument = json.loads(lines.readline() or sys.exit())
                commands[command](argument)


if __name__ == "__main__":
    _main(*sys.argv[1:])
