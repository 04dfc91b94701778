package postgres

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tollgate/tollgate/store"
)

// spend is a change of the commonest shape: it updates an account, and adds entries and records to it,
// of which a record may replace another unconditionally.
// It is not for a host's transaction, which a key that is taken would end.
type spend struct {
	// text is the change as tollgate_spend takes it.
	text string
	// settled is false if the spend is left for a statement of its own, as when its account is locked.
	settled, applied bool
}

// spendOf returns nil for any other change.
func spendOf(c store.Change) *spend {
	if len(c.Accounts) != 1 || len(c.Events)+len(c.Erase) > 0 || c.PruneEvents != 0 {
		return nil
	}
	account := c.Accounts[0]
	if account.Rev == 0 || account.Delete ||
		slices.ContainsFunc(c.Entries, func(e store.Entry) bool { return e.Account != account.ID }) ||
		slices.ContainsFunc(c.Records, func(r store.RecordWrite) bool { return r.Account != account.ID || r.Rev > 0 || r.Delete }) {
		return nil
	}
	text, plain := spendText(c)
	if !plain {
		return nil
	}
	return &spend{text: text}
}

// spendMany leaves out an account that is locked, perhaps by a host's long transaction, so that it holds up no other.
const spendMany = `SELECT place, applied FROM tollgate_spend($1)` + unlessNewerFormat

// commitSpends commits spends in one statement, and so with one flush.
func commitSpends(ctx context.Context, db querier, spends []*spend) error {
	texts := make([]string, len(spends))
	for i, s := range spends {
		texts[i] = s.text
	}
	var place int
	var applied bool
	columns := []any{&place, &applied}
	err := db.query(ctx, spendMany, []any{strings.Join(texts, string(betweenSpends))}, func(r row) error {
		if err := r.Scan(columns...); err != nil {
			return err
		}
		spends[place-1].settled, spends[place-1].applied = true, applied
		return nil
	})
	if !undoneForOne(err) {
		return err
	}
	for _, s := range spends {
		s.settled = false
	}
	return nil
}

// undoneForOne reports whether the server rolled back for a cause that may lie in one spend alone:
// bad data, a key that is taken, a lost race, or a size limit.
func undoneForOne(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.ContainsFunc([]string{"22", "23", "40", "54"}, func(class string) bool {
		return strings.HasPrefix(refusal.Code, class)
	})
}
