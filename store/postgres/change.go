package postgres

import (
	"cmp"
	"slices"

	"github.com/tollgate/tollgate/store"
)

// changeRows is a Change as tollgate_commit takes it. Documents are strings, to keep their bytes.
// A field that is left out is NULL.
type changeRows struct {
	Accounts    []accountRow `json:"accounts,omitempty"`
	Records     []recordRow  `json:"records,omitempty"`
	Entries     []entryRow   `json:"entries,omitempty"`
	Events      []eventRow   `json:"events,omitempty"`
	Erase       []string     `json:"erase,omitempty"`
	PruneEvents int64        `json:"prune_events,omitempty"`
	// LastSeq is the greatest Seq that Events supplies.
	LastSeq int64 `json:"last_seq,omitempty"`
}

type accountRow struct {
	ID       string `json:"id"`
	Rev      int64  `json:"rev"`
	NextRev  int64  `json:"next_rev"`
	Remove   bool   `json:"remove"`
	State    string `json:"state,omitempty"`
	Balances string `json:"balances,omitempty"`
}

type recordRow struct {
	Account string `json:"account"`
	Kind    string `json:"kind"`
	ID      string `json:"id"`
	Rev     int64  `json:"rev"`
	NextRev int64  `json:"next_rev"`
	Remove  bool   `json:"remove"`
	At      string `json:"at,omitempty"`
	Body    string `json:"body,omitempty"`
}

type entryRow struct {
	Account   string `json:"account"`
	Meter     string `json:"meter"`
	Seq       int64  `json:"seq"`
	At        string `json:"at"`
	Units     int64  `json:"units"`
	Reason    string `json:"reason"`
	Reference string `json:"reference"`
	Detail    string `json:"detail,omitempty"`
}

type eventRow struct {
	Seq     int64  `json:"seq,omitempty"`
	Account string `json:"account"`
	Type    string `json:"type"`
	At      string `json:"at"`
	Data    string `json:"data,omitempty"`
}

// checkChange refuses what no store takes, and documents that this one cannot keep.
func checkChange(c store.Change) error {
	if err := c.Validate(); err != nil {
		return err
	}
	if slices.ContainsFunc(c.Accounts, func(w store.AccountWrite) bool { return !isText(w.State) || !isText(w.Balances) }) ||
		slices.ContainsFunc(c.Records, func(w store.RecordWrite) bool { return !isText(w.Body) }) ||
		slices.ContainsFunc(c.Entries, func(e store.Entry) bool { return !isText(e.Detail) }) ||
		slices.ContainsFunc(c.Events, func(e store.Event) bool { return !isText(e.Data) }) {
		return errNotText
	}
	return nil
}

// rowsOf puts the writes of a checked change in the order in which rows are locked.
func rowsOf(change store.Change) changeRows {
	c := changeRows{PruneEvents: change.PruneEvents}
	for _, w := range change.Accounts {
		c.Accounts = append(c.Accounts, accountRow{
			ID: w.ID, Rev: w.Rev, NextRev: store.NextRev(w.Rev), Remove: w.Delete,
			State: string(w.State), Balances: string(w.Balances),
		})
	}
	for _, w := range change.Records {
		c.Records = append(c.Records, recordRow{
			Account: w.Account, Kind: string(w.Kind), ID: w.ID,
			Rev: w.Rev, NextRev: store.NextRev(w.Rev), Remove: w.Delete,
			At: optionalTimestamp(w.Time), Body: string(w.Body),
		})
	}
	for _, e := range change.Entries {
		c.Entries = append(c.Entries, entryRow{
			Account: e.Account, Meter: e.Meter, Seq: e.Seq, At: timestamp(e.At), Units: e.Units,
			Reason: e.Reason, Reference: e.Reference, Detail: string(e.Detail),
		})
	}
	for _, e := range change.Events {
		c.Events = append(c.Events, eventRow{
			Seq: e.Seq, Account: e.Account, Type: e.Type, At: timestamp(e.At), Data: string(e.Data),
		})
		c.LastSeq = max(c.LastSeq, e.Seq)
	}
	for _, account := range change.Erase {
		if account != "" {
			c.Erase = append(c.Erase, account)
		}
	}

	slices.SortFunc(c.Accounts, func(a, b accountRow) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(c.Records, func(a, b recordRow) int {
		return cmp.Or(cmp.Compare(a.Account, b.Account), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID))
	})
	slices.SortFunc(c.Entries, func(a, b entryRow) int {
		return cmp.Or(cmp.Compare(a.Account, b.Account), cmp.Compare(a.Meter, b.Meter), cmp.Compare(a.Seq, b.Seq))
	})
	return c
}
