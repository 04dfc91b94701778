package entitlements

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
)

const maxProfile = 16 << 10

// Open returns an account's status. It creates the account if it is new, and registers it if it was a
// guest and accountType is [Registered]. Otherwise it is [Service.Status], so it can be called on every request.
//
// Other calls give [ErrNotFound] for an account that does not exist. Only [Service.ImportAccount] creates one too,
// and news of a purchase where account ids serve as tokens.
func (s *Service) Open(ctx context.Context, accountID string, accountType AccountType) (Status, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return Status{}, err
	}
	if accountType != Guest && accountType != Registered {
		return Status{}, fmt.Errorf("%w: the account type is %.40q, and must be %q or %q", ErrInvalidRequest, accountType, Guest, Registered)
	}
	return statusOf(s.engine.Open(ctx, id, schema.AccountType(accountType)))
}

// Status returns an account's status.
func (s *Service) Status(ctx context.Context, accountID string) (Status, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return Status{}, err
	}
	return statusOf(s.engine.Status(ctx, id))
}

// Access returns an account's tier and version, and is cheaper than [Service.Status].
func (s *Service) Access(ctx context.Context, accountID string) (Access, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return Access{}, err
	}
	access, err := s.engine.Access(ctx, id)
	return accessOf(access), err
}

// Version returns an account's version, from the cache if that is fresh. A change shows
// at once if its cache write worked, and otherwise within the Config's VersionTTL.
// With the cache down it asks the store.
func (s *Service) Version(ctx context.Context, accountID string) (int64, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return 0, err
	}
	return s.engine.Version(ctx, id)
}

// Note says why something was done by hand, and by whom. Both are kept in the account's history.
type Note struct {
	Reason string `json:"reason,omitempty"`
	Actor  string `json:"actor,omitempty"`
}

func (n Note) check() error {
	return cmp.Or(checkText("reason", n.Reason), checkText("actor", n.Actor))
}

// ManualTier is a tier set by hand. It counts like a purchase: the highest tier wins.
type ManualTier struct {
	Tier string `json:"tier"`
	// Until is zero for no end.
	Until time.Time `json:"until,omitzero"`
	Note
}

// SetTier gives an account a tier by hand, in place of any that it was given before.
func (s *Service) SetTier(ctx context.Context, accountID string, manual ManualTier, opts ...Option) (Status, error) {
	call, err := s.call(accountID, opts)
	if err = cmp.Or(manual.check(), err); err != nil {
		return Status{}, err
	}
	return statusOf(s.engine.SetTier(ctx, call, manual.Tier, manual.Until, engine.Note(manual.Note)))
}

// ClearTier takes away the tier that an account was given by hand, if any.
func (s *Service) ClearTier(ctx context.Context, accountID string, note Note, opts ...Option) (Status, error) {
	call, err := s.call(accountID, opts)
	if err = cmp.Or(note.check(), err); err != nil {
		return Status{}, err
	}
	return statusOf(s.engine.ClearTier(ctx, call, engine.Note(note)))
}

// Profile returns the JSON object that the host keeps with an account, which is {} at first.
func (s *Service) Profile(ctx context.Context, accountID string) (json.RawMessage, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return nil, err
	}
	return s.engine.Profile(ctx, id)
}

// SetProfile replaces an account's profile with a JSON object of up to 16 KiB.
func (s *Service) SetProfile(ctx context.Context, accountID string, profile json.RawMessage) error {
	if len(profile) > maxProfile {
		return fmt.Errorf("%w: the profile has %d bytes, and the most is %d", ErrTooLarge, len(profile), maxProfile)
	}
	var compact bytes.Buffer
	if json.Compact(&compact, profile) != nil || compact.Bytes()[0] != '{' || !utf8.Valid(profile) {
		return fmt.Errorf("%w: the profile must be a JSON object in UTF-8", ErrInvalidRequest)
	}
	id, err := s.accountID(accountID)
	if err != nil {
		return err
	}
	return s.engine.SetProfile(ctx, id, compact.Bytes())
}

// Merge moves a guest into a registered account: its purchases, gifts, token, credits, holds and debt, and
// its profile, time zone and manual tier where the account has none. Use is added up, and one signup grant
// is left, less what both spent of theirs. The caller must have proved both ids.
//
// The guest then ceases to exist, but its idempotency keys, holds and entries go on working, under either id.
// Merging a guest that does not exist changes nothing. For a registered source, see [Service.MergeAccounts].
func (s *Service) Merge(ctx context.Context, accountID, guestID string) (Status, error) {
	guest, err := s.accountID(guestID)
	if err != nil {
		return Status{}, err
	}
	id, err := s.accountID(accountID)
	if err != nil {
		return Status{}, err
	}
	return statusOf(s.engine.Merge(ctx, id, guest))
}

// MergeAccounts is [Service.Merge] for any account, registered or not, and is for the backend alone: it cannot be
// undone. The account fromID ceases to exist, and its access tokens end. The accounts that it had
// merged follow too. A repeat changes nothing, and an id that was never merged into this account gives [ErrNotFound].
func (s *Service) MergeAccounts(ctx context.Context, accountID, fromID string) (Status, error) {
	from, fromErr := s.accountID(fromID)
	id, err := s.accountID(accountID)
	if err = cmp.Or(err, fromErr); err != nil {
		return Status{}, err
	}
	if id == from {
		return Status{}, fmt.Errorf("%w: an account cannot be merged into itself", ErrInvalidRequest)
	}
	return statusOf(s.engine.MergeAccounts(ctx, id, from))
}

// Erase deletes an account's personal data: its profile, ledger, history, gifts and tokens, and those of
// the accounts merged into it. Its purchases become orphans, which a restore can claim, but their credits
// are not granted again. An id that comes back finds its counts and its debt.
//
// A subscription that still renews raises [EventErasedWhileRenewing], and is billed on unless its provider is
// set to stop it. Erasing an account that does not exist is no error.
func (s *Service) Erase(ctx context.Context, accountID string) error {
	id, err := s.accountID(accountID)
	if err != nil {
		return err
	}
	tasks, err := s.engine.Erase(ctx, id, s.providers.tasksOnErasure)
	s.jobs.TryTasks(ctx, tasks)
	return err
}
