package schema

import (
	"reflect"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/store"
)

// AccountType says whether a user has signed in.
type AccountType string

// The types of account.
const (
	Guest      AccountType = "guest"
	Registered AccountType = "registered"
)

// Account is the state in an account's row: all that a check or a spend needs.
type Account struct {
	Type      AccountType  `json:"type"`
	Token     string       `json:"token"`
	CreatedAt instant.Time `json:"created_at"`
	// OtherRefs stand for the tokens of the guests merged into the account, and for those that imports added.
	OtherRefs    []lifecycle.Ref `json:"other_refs,omitempty"`
	Version      int64           `json:"version"`
	FirstVersion int64           `json:"first_version"`
	// EarlierSeq is the last ledger entry of an earlier account with this id.
	EarlierSeq int64 `json:"earlier_seq,omitempty"`
	// HadEarlierTrial is whether such an account had a free trial.
	HadEarlierTrial bool `json:"earlier_trial,omitempty"`
	// EarlierOnce has the marks of the once names that such an account was given.
	EarlierOnce []string `json:"earlier_once,omitempty"`
	// OldMerges is whether the account may have guests, merged under format 1, whose keys it has yet to be given.
	OldMerges bool     `json:"old_merges,omitempty"`
	Imported  Imported `json:"imported,omitempty"`
	// Buyer is whether a purchase has ever been linked to the account.
	Buyer  bool              `json:"buyer,omitempty"`
	Manual *lifecycle.Manual `json:"manual,omitempty"`
	// Standing was derived under the catalog with this fingerprint. Serial names the [Standing] record that goes with it.
	Catalog  string             `json:"catalog"`
	Standing lifecycle.Standing `json:"standing"`
	Serial   int64              `json:"serial,omitempty"`
	Wallet   ledger.Wallet      `json:"wallet"`
	// Overflow has the digests of the lists that are stored apart. See [Account.Split].
	Overflow []string `json:"overflow,omitempty"`
	// CatalogSerial is that of the [Catalog] that the row was written under.
	CatalogSerial int64 `json:"catalog_serial,omitempty"`
	// BeganAfterCut marks a paid period that began in the same millisecond as a change of limits, but after it.
	BeganAfterCut bool `json:"began_after_cut,omitempty"`
	// MarkedTier is the tier of the account's latest [Mark], or "" if it has none.
	MarkedTier string `json:"marked_tier,omitempty"`
	// Leap is what to undo if the clock turns out to have been ahead. SetBackFrom is where to go on
	// from if it turns out to have been behind.
	Leap        ledger.Leap  `json:"leap,omitzero"`
	SetBackFrom instant.Time `json:"set_back_from,omitempty"`
}

var accountShape = shapeOf(reflect.TypeFor[Account]())

// DecodeAccount reads an account's row. Every call does, so it tries the quick way first.
func DecodeAccount(row store.Account) (Account, error) {
	if state, read := readQuickly[Account](Unseal(row.State), accountShape); read {
		return state, nil
	}
	return Decode[Account](row.State, "account")
}

// Standing is the part of an account's standing that grows with its history, and that no spend needs.
// It is listed by the time at which it runs out, if it does or the account is premium.
type Standing struct {
	Serial int64 `json:"serial"`
	// Tier is empty unless it was bought or set by hand.
	Tier          string                  `json:"tier,omitempty"`
	ValidUntil    instant.Time            `json:"valid_until,omitempty"`
	Source        lifecycle.Source        `json:"source,omitzero"`
	Subscriptions []lifecycle.Summary     `json:"subscriptions,omitempty"`
	Gifts         []lifecycle.GiftSummary `json:"gifts,omitempty"`
}

// StandingKey names an account's [Standing].
func StandingKey(accountID string) store.Key {
	return store.Key{Account: accountID, Kind: store.KindStanding}
}

// ProfileKey names the host's own JSON object for an account.
func ProfileKey(accountID string) store.Key {
	return store.Key{Account: accountID, Kind: store.KindProfile}
}

// MergedKey names the [Merged] that says that a guest was merged into an account.
func MergedKey(accountID, guestID string) store.Key {
	return store.Key{Account: accountID, Kind: store.KindMerged, ID: guestID}
}

// AttemptsKey names an account's [lifecycle.Attempts] to restore by id.
func AttemptsKey(accountID string) store.Key {
	return store.Key{Account: accountID, Kind: store.KindAttempts, ID: "restore_by_id"}
}

// Tombstone is what outlives an erased or merged account: enough that its id gets nothing twice if it
// comes back, and that none of its old tokens or entry ids fit the new account.
type Tombstone struct {
	Version         int64        `json:"version"`
	Seq             int64        `json:"seq,omitempty"`
	CreatedAt       instant.Time `json:"created_at"`
	HadSignupGrants bool         `json:"welcomed,omitempty"`
	Use             []ledger.Use `json:"use,omitempty"`
	Imported        Imported     `json:"imported,omitempty"`
	Legacy
}

// Legacy is what only an erased account leaves. A merged one's goes to the account that takes it in.
type Legacy struct {
	// Waiting lists purchases that carry the id as their token, and are its own again if it comes back.
	Waiting  []lifecycle.Key `json:"waiting,omitempty"`
	HadTrial bool            `json:"had_trial,omitempty"`
	Debts    []ledger.Debt   `json:"debts,omitempty"`
	Spent    []SpentLots     `json:"spent,omitempty"`
	// Once has the marks of the once names that it was given. A merged account leaves these too.
	Once []string `json:"once,omitempty"`
}

// SpentLots is what an erased account had spent of a purchase's credits, where a refund makes that debt.
type SpentLots struct {
	Purchase lifecycle.Key    `json:"purchase"`
	Lots     []ledger.Retired `json:"lots"`
}

// TombstoneKey holds a hash of the id, so that an erased account is not named.
func TombstoneKey(accountID string) store.Key {
	return store.Key{Kind: store.KindTombstone, ID: lifecycle.Digest("account " + accountID)}
}

// RefreshFamily is the refresh tokens that replace one another after a sign-in. It is listed by the time at which the newest expires.
type RefreshFamily struct {
	Salt       []byte `json:"salt"`
	Generation uint64 `json:"generation"`
	// Version is the account's at sign-in, which tells it from a later account with the same id.
	Version int64 `json:"version"`
	// Replaced has the Unix milliseconds at which the last few tokens were replaced, the latest first.
	Replaced []int64 `json:"replaced,omitempty"`
}
