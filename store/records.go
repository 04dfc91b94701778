package store

import (
	"encoding/json"
	"time"
)

// Account is the one row that a spend reads and rewrites.
type Account struct {
	ID  string
	Rev int64
	// State is all that a check or a spend needs. It does not grow with history.
	State json.RawMessage
	// Balances shows each meter's balance as of the last write, for hosts that read the database.
	Balances json.RawMessage
}

// Kind says what a record's body holds. An adapter stores every kind alike, known or not.
type Kind string

// Kinds of record that belong to an account.
const (
	KindHolding   Kind = "holding"   // a purchase that may bear on the account's tier or future credits
	KindPack      Kind = "pack"      // a purchase that has given all that it will
	KindStanding  Kind = "standing"  // the tier, and when it must next be looked at
	KindOverflow  Kind = "overflow"  // a list that is too long for the account's row
	KindGrant     Kind = "grant"     // credits that are used up, kept for refunds and reversals
	KindHold      Kind = "hold"      // a reservation
	KindResult    Kind = "result"    // the first answer to a request that may be repeated
	KindOwnKey    Kind = "own_key"   // a result under a key that the library made; its Time is when it was used
	KindSuccessor Kind = "successor" // the account that this one was merged into
	KindProfile   Kind = "profile"   // the host's own data
	KindMerged    Kind = "merged"    // an account that was merged into this one
	KindAttempts  Kind = "attempts"  // a count of calls that are limited in rate
	KindRefresh   Kind = "refresh"   // a family of refresh tokens; its Time is its expiry
)

// Kinds of record that belong to no account.
const (
	KindPurchase     Kind = "purchase"     // a purchase's facts, its owners and what it has granted
	KindTransaction  Kind = "transaction"  // the purchase that a transaction id belongs to
	KindToken        Kind = "token"        // the account that an app account token belongs to
	KindTombstone    Kind = "tombstone"    // what outlives an erased or merged account
	KindNotification Kind = "notification" // a platform's notification, and what came of it
	KindTask         Kind = "task"         // a call that is owed to a platform
	KindRenewal      Kind = "renewal"      // when to ask a platform whether a subscription has renewed
	KindJob          Kind = "job"          // the lease and progress of periodic work
	KindCatalog      Kind = "catalog"      // the catalog in force, and the texts that it needs
	KindMeter        Kind = "meter"        // the decimals of a meter's stored amounts
)

// Kinds of record from which the revenue figures are gathered.
const (
	KindMark     Kind = "mark"     // an account whose use or payments are yet to be gathered
	KindChanged  Kind = "changed"  // a purchase, or an ended account's use, that is; its Time is when
	KindGathered Kind = "gathered" // what has been gathered of an account or a purchase; an account's Time ranks its loss
	KindFigures  Kind = "figures"  // one day's sums
)

// Key names a record. Keys sort by Account, then Kind, then ID.
type Key struct {
	// Account is empty for a record that belongs to none.
	Account string
	Kind    Kind
	// ID is 2,048 bytes at most, and may be empty.
	ID string
}

// Record is a JSON document under a key.
type Record struct {
	Key
	Rev int64
	// Time, unless it is zero, lists the record in RecordsByTime.
	Time time.Time
	Body json.RawMessage
}

// EntryKey names a ledger entry. Keys sort by Account, then Meter, then Seq.
type EntryKey struct {
	Account string
	Meter   string
	// Seq is positive, and rises with each entry of the account.
	Seq int64
}

// Entry is a line in an account's ledger.
type Entry struct {
	EntryKey
	At time.Time
	// Units is signed, in the meter's smallest unit.
	Units     int64
	Reason    string
	Reference string
	// Detail says where the units came from or went.
	Detail json.RawMessage
}

// Event tells of something that happened.
type Event struct {
	Seq int64
	// Account is empty for an event about a purchase that nobody owns.
	Account string
	Type    string
	At      time.Time
	Data    json.RawMessage
}
