package entitlements

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/engine"
	"github.com/tollgate/tollgate/entitlements/internal/jobs"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/store"
)

// Config holds a Service's options. The zero Config is ready for production.
type Config struct {
	// Now is the clock. It defaults to [time.Now].
	Now func() time.Time
	// Logger defaults to [slog.Default]. It is never given a token, a receipt or a profile.
	Logger *slog.Logger
	// Versions, if set, answers [Service.Version] in place of the store.
	Versions store.VersionCache
	// VersionTTL is the longest that a cached version is trusted, and so the longest that a change can
	// go unnoticed if its cache write fails. It defaults to 30 seconds, and is 5 minutes at most.
	VersionTTL time.Duration
	// ReconcileEvery is the time between the reconciliations that [Service.Run] makes. It defaults to a day.
	ReconcileEvery time.Duration
	// FollowCatalog makes [New] take up the catalog in force and replace nothing, as a worker or a tool should.
	// The catalog given to New, which may then be nil, serves only while the store records none.
	FollowCatalog bool
	// Consumers are handed every event under [Service.Run].
	Consumers []Consumer
	Hooks     Hooks
}

// Hooks are told what a Service does, for metrics. Each may be nil, and must be quick and safe for
// concurrent use. They are not called again after a crash, or for a call that gave up on its commit: what
// must not be missed belongs in a [Consumer]. [HookAccountID] tells a hook which account it is called for.
type Hooks struct {
	// Verified is called for each purchase that a caller presents.
	Verified func(ctx context.Context, platform string, err error)
	// Notified is called for each notification. lag is the time since the platform sent it, or 0 if unknown.
	Notified func(ctx context.Context, platform string, lag time.Duration, err error)
	// Refused is called for each spend or hold that a meter refuses.
	Refused func(ctx context.Context, meter string)
	// Entry and Event are called for each one that is committed. The event has no ID yet.
	Entry func(ctx context.Context, entry Entry)
	Event func(ctx context.Context, event Event)
	// ClockOffset is told each minute under [Service.Run] how far the Service's clock is ahead of the
	// database's, if the store is a [store.Clock].
	ClockOffset func(ctx context.Context, offset time.Duration)
}

func (c *Config) complete() error {
	if c.Now == nil {
		c.Now = time.Now
	}
	c.Logger = cmp.Or(c.Logger, slog.Default())
	c.VersionTTL = cmp.Or(c.VersionTTL, 30*time.Second)
	c.ReconcileEvery = cmp.Or(c.ReconcileEvery, 24*time.Hour)
	if c.VersionTTL < 0 || c.VersionTTL > store.VersionRetention/2 {
		return fmt.Errorf("VersionTTL is %v, and must be from 0 to %v", c.VersionTTL, store.VersionRetention/2)
	}
	if c.ReconcileEvery < 0 {
		return errors.New("ReconcileEvery is negative")
	}
	for i, consumer := range c.Consumers {
		if requireText("name", consumer.Name, maxText) != nil || consumer.Handle == nil {
			return fmt.Errorf("consumer %d needs a Name of up to %d bytes and a Handle", i, maxText)
		}
		if slices.ContainsFunc(c.Consumers[:i], func(other Consumer) bool { return other.Name == consumer.Name }) {
			return fmt.Errorf("two consumers are named %q", consumer.Name)
		}
	}
	return nil
}

func (c *Config) forEngine(providers *registry) engine.Config {
	out := engine.Config{Now: c.Now, Logger: c.Logger, FollowCatalog: c.FollowCatalog, Versions: c.Versions, VersionTTL: c.VersionTTL}
	out.DatedByFetch = providers.datesFactsByFetch
	if hook := c.Hooks.Entry; hook != nil {
		out.OnEntry = func(ctx context.Context, accountID string, line engine.Entry) {
			entry := entryOf(line)
			entry.AccountID = accountID
			hook(forHook(ctx, accountID), entry)
		}
	}
	if hook := c.Hooks.Event; hook != nil {
		out.OnEvent = func(ctx context.Context, event schema.Event) { hook(forHook(ctx, event.AccountID), eventOf(event)) }
	}
	return out
}

func (c *Config) forJobs(providers *registry) jobs.Config {
	out := jobs.Config{ReconcileEvery: c.ReconcileEvery, Platforms: providers.forJobs, OnClockOffset: c.Hooks.ClockOffset}
	for _, consumer := range c.Consumers {
		handle := func(ctx context.Context, event schema.Event) error { return consumer.Handle(ctx, eventOf(event)) }
		out.Consumers = append(out.Consumers, jobs.Consumer{Name: consumer.Name, Handle: handle})
	}
	return out
}
