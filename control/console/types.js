// The parts of the API's answers that the console uses. openapi.json has them whole.

/** @typedef {'audio' | 'video' | 'text'} Medium */
/** @typedef {{send: string[], receive: string[]}} Languages */
/** @typedef {{description: string, civic: Record<string, string>, method: ?string, stale?: boolean, others?: string[]}} Place */
/** @typedef {{loss_percent: number, jitter_ms: number}} Direction */
/** @typedef {{frames_per_second: number, freezes: number, longest_freeze_ms: number}} Pictures */

/**
 * @typedef {object} Stream
 * @property {?{from_party: Pictures, to_party: Pictures, bandwidth_kbps: ?number}} [pictures]
 * @property {Languages} languages
 * @property {?('stopped' | 'refused' | 'echo')} [trouble]
 * @property {{from_party: ?Direction, to_party: ?Direction, round_trip_ms: ?number}} quality
 */

/**
 * @typedef {object} Controls
 * @property {Medium[]} mute
 * @property {Medium[]} hold
 * @property {?{to: number, media: Medium[]}} whisper
 * @property {number} gain_db
 * @property {string} carry_over
 * @property {string} tty
 * @property {?number} pin
 */

/**
 * @typedef {object} Participant
 * @property {number} id
 * @property {string} name
 * @property {string} uri
 * @property {string} role
 * @property {string} status
 * @property {Partial<Record<Medium, Stream>>} media
 * @property {?string} gateway
 * @property {?Place} location
 * @property {Controls} controls
 */

/**
 * @typedef {object} Call
 * @property {string} id
 * @property {string} kind
 * @property {boolean} emergency
 * @property {string} state
 * @property {boolean} [abandoned]
 * @property {?string} [follow_up]
 * @property {?string} [waits]
 * @property {?string} [ending]
 * @property {boolean} [relayed]
 * @property {boolean} [follows_up]
 * @property {string} dialled
 * @property {{name: string, uri: string}} caller
 * @property {string} queue
 * @property {?number} place
 * @property {?string} agent
 * @property {Medium[]} media
 * @property {Partial<Record<Medium, Languages>>} languages
 * @property {boolean} relay_present
 * @property {?string} suggested_service
 * @property {string[]} services
 * @property {boolean} unserved
 * @property {?string} failure
 * @property {?string} incident_id
 * @property {?Place} location
 * @property {{kind: string, text: string}[]} [data]
 * @property {string} started
 */

/**
 * @typedef {object} Conference
 * @property {string} id
 * @property {string} name
 * @property {string} uri
 * @property {string} kind
 * @property {boolean} emergency
 * @property {string} started
 * @property {?string} incident_id
 * @property {?Place} location
 * @property {?Call} call
 * @property {Participant[]} participants
 */

/**
 * @typedef {object} Passage
 * @property {number} id
 * @property {number} revision
 * @property {?number} participant
 * @property {string} name
 * @property {?number} only_to
 * @property {boolean} withheld
 * @property {string} started
 * @property {string} text
 */

/**
 * @typedef {object} Desk
 * @property {{name: string, presence: string, unreachable: ?string, failure: ?string, in_call: boolean,
 *   languages: string[], media: Medium[]}[]} agents
 * @property {{name: string}[]} queues
 * @property {{name: string, kind: string, unreachable: ?string, languages: string[]}[]} services
 * @property {Record<'service' | 'element', {state: string, reason: string}>} state
 */

/** @typedef {{from: string, to: string, cause: string}} Gap */

/**
 * @typedef {object} Stored
 * @property {string} state
 * @property {?string} ended
 * @property {string[]} names
 * @property {?{bytes: number, deleted: ?string}} recording
 * @property {Gap[]} gaps
 * @property {(Participant & {joined: ?string, left: ?string, why: ?string})[]} [parties]
 * @property {{time: string, kind: string, details: Record<string, any>}[]} [events]
 */
/** @typedef {Omit<Conference, 'participants'> & Stored} StoredCall */

/**
 * @typedef {object} StoredTranscript
 * @property {(Omit<Passage, 'id' | 'revision'> & {pieces?: {text: string, erased: boolean}[]})[]} passages
 * @property {Gap[]} gaps
 */

export {};
