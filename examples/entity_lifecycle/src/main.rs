//! Hooks before and after init, load, persist, update and remove, round SeaORM on SQLite.
//!
//! Run it with `cargo run -p entity_lifecycle`. The database is in memory.

mod entities;
mod orders;

use std::sync::mpsc::{self, Sender};

use revocable::hooks::AsyncHooks;
use sea_orm::{
    ActiveModelTrait, ConnectionTrait, Database, DatabaseConnection, EntityTrait, ModelTrait,
    NotSet, Schema, Set,
};

use entities::{customer, order, order::Model as Order};
use orders::{Failure, Lifecycle, Orders, Request};

/// The shop's rules, of which neither the entities nor `Orders` know anything.
fn add_rules(Orders { db, hooks }: &Orders) {
    let tidy_item = hooks.init.before(|request| {
        request.item = request.item.trim().to_lowercase();
        Ok(None)
    });
    let default_quantity = hooks.init.after(|_, order| {
        order.quantity = 1;
        Ok(())
    });
    tidy_item.detach();
    default_quantity.detach();

    for write in [&hooks.persist, &hooks.update] {
        let compute_total = write.before_sync(|order| {
            let total = order.price.checked_mul(order.quantity);
            order.total = total.ok_or("the total is too large")?;
            Ok(None)
        });
        let db = db.clone();
        let check_credit = write.before(move |order| {
            let db = db.clone();
            Box::pin(async move {
                let customer::Model { name, credit, .. } = customer_of(order, &db).await?;
                if order.total > credit {
                    return Err(format!("{} is over {name}'s credit", order.total).into());
                }
                Ok(None)
            })
        });
        compute_total.detach();
        check_credit.detach();
    }

    let db = db.clone();
    let fill_label = hooks.load.after(move |_, order| {
        let db = db.clone();
        Box::pin(async move {
            let name = customer_of(order, &db).await?.name;
            order.label = format!("{} x {} for {name}", order.quantity, order.item);
            Ok(())
        })
    });
    fill_label.detach();
}

async fn customer_of(order: &Order, db: &DatabaseConnection) -> Result<customer::Model, Failure> {
    // By id, since an order that is not stored yet has no row to join.
    let id = order.customer_id;
    let found = customer::Entity::find_by_id(id).one(db).await?;
    Ok(found.ok_or_else(|| format!("there is no customer {id}"))?)
}

/// Reports both sides of every step.
fn add_audit(hooks: &Lifecycle, audit: &Sender<String>) {
    let (before, after) = (audit.clone(), audit.clone());
    let before = move |_: &mut _| Ok(before.send("before init".into()).map(|()| None)?);
    let after = move |_: &_, _: &mut _| Ok(after.send("after init".into())?);
    hooks.init.before(before).detach();
    hooks.init.after(after).detach();

    audit_step("load", &hooks.load, audit);
    audit_step("persist", &hooks.persist, audit);
    audit_step("update", &hooks.update, audit);
    audit_step("remove", &hooks.remove, audit);
}

fn audit_step<A: 'static, O: 'static>(
    step: &'static str,
    hooks: &AsyncHooks<A, O, Failure>,
    audit: &Sender<String>,
) {
    let (before, after) = (audit.clone(), audit.clone());
    let before = move |_: &mut A| Ok(before.send(format!("before {step}")).map(|()| None)?);
    let after = move |_: &A, _: &mut O| Ok(after.send(format!("after {step}"))?);
    hooks.before_sync(before).detach();
    hooks.after_sync(after).detach();
}

async fn open_shop() -> Result<(DatabaseConnection, customer::Model), Failure> {
    let db = Database::connect("sqlite::memory:").await?;
    let schema = Schema::new(db.get_database_backend());
    let customers = schema.create_table_from_entity(customer::Entity);
    let orders = schema.create_table_from_entity(order::Entity);
    db.execute(&customers).await?;
    db.execute(&orders).await?;

    let cafe = customer::ActiveModel {
        id: NotSet,
        name: Set("the cafe".into()),
        credit: Set(5000),
    };
    let cafe = cafe.insert(&db).await?;
    Ok((db, cafe))
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Failure> {
    let (db, cafe) = open_shop().await?;
    let orders = Orders {
        db: db.clone(),
        hooks: Lifecycle::default(),
    };
    let (audit, audited) = mpsc::channel();
    add_audit(&orders.hooks, &audit);
    add_rules(&orders);

    // Reads past the hooks, to see what the database really holds.
    let stored = || cafe.find_related(order::Entity).all(&db);
    let hooks_ran = |expected: &[&str]| assert_eq!(Vec::from_iter(audited.try_iter()), expected);

    let order = orders.init(Request {
        customer_id: cafe.id,
        item: " Tea ".into(),
        price: 400,
    })?;
    println!("init     {:?}, by default {}", order.item, order.quantity);
    assert_eq!((&*order.item, order.quantity), ("tea", 1));
    hooks_ran(&["before init", "after init"]);

    let order = orders.persist(order).await?;
    println!("persist  order {}, total {}", order.id, order.total);
    assert_eq!(stored().await?[0].total, 400);
    hooks_ran(&["before persist", "after persist"]);

    let with_quantity = |quantity| Order {
        quantity,
        ..order.clone()
    };
    let updated = orders.update(with_quantity(3)).await?;
    println!("update   order {}, total {}", updated.id, updated.total);
    assert_eq!(stored().await?[0].total, 1200);
    hooks_ran(&["before update", "after update"]);

    let untouched = stored().await?;
    let veto = orders.update(with_quantity(50)).await.unwrap_err();
    println!("update   vetoed: {veto}");
    assert_eq!(veto.to_string(), "20000 is over the cafe's credit");
    assert_eq!(stored().await?, untouched);
    hooks_ran(&["before update"]);

    let loaded = orders.load(order.id).await?;
    println!("load     {}", loaded.label);
    assert_eq!(loaded.label, "3 x tea for the cafe");
    hooks_ran(&["before load", "after load"]);

    orders.remove(loaded).await?;
    println!("remove   order {}", order.id);
    assert_eq!(stored().await?, []);
    hooks_ran(&["before remove", "after remove"]);
    Ok(())
}
