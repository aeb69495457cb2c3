//! The five steps in an order's life. Each is a SeaORM call inside a set of hooks.

use std::error::Error;

use revocable::hooks::{AsyncHooks, Hooks};
use sea_orm::{
    ActiveModelTrait, DatabaseConnection, EntityTrait, IntoActiveModel, ModelTrait, NotSet,
};

use crate::entities::order::{Entity, Model as Order};

pub type Failure = Box<dyn Error + Send + Sync>;

/// What somebody asks for, before it is an order.
pub struct Request {
    pub customer_id: i32,
    pub item: String,
    pub price: i64,
}

#[derive(Default)]
pub struct Lifecycle {
    pub init: Hooks<Request, Order, Failure>,
    pub load: AsyncHooks<i32, Order, Failure>,
    pub persist: AsyncHooks<Order, Order, Failure>,
    pub update: AsyncHooks<Order, Order, Failure>,
    pub remove: AsyncHooks<Order, (), Failure>,
}

pub struct Orders {
    pub db: DatabaseConnection,
    pub hooks: Lifecycle,
}

impl Orders {
    pub fn init(&self, mut request: Request) -> Result<Order, Failure> {
        self.hooks.init.run(&mut request, |request| {
            Ok(Order {
                customer_id: request.customer_id,
                item: request.item.clone(),
                price: request.price,
                ..Order::default()
            })
        })
    }

    pub async fn load(&self, mut id: i32) -> Result<Order, Failure> {
        let select = async |id: &i32| {
            let found = Entity::find_by_id(*id).one(&self.db).await?;
            Ok(found.ok_or_else(|| format!("there is no order {id}"))?)
        };
        self.hooks.load.run(&mut id, select).await
    }

    pub async fn persist(&self, mut order: Order) -> Result<Order, Failure> {
        let insert = async |order: &Order| {
            let mut row = order.clone().into_active_model().reset_all();
            row.id = NotSet;
            Ok(row.insert(&self.db).await?)
        };
        self.hooks.persist.run(&mut order, insert).await
    }

    pub async fn update(&self, mut order: Order) -> Result<Order, Failure> {
        let update = async |order: &Order| {
            let row = order.clone().into_active_model().reset_all();
            Ok(row.update(&self.db).await?)
        };
        self.hooks.update.run(&mut order, update).await
    }

    pub async fn remove(&self, mut order: Order) -> Result<(), Failure> {
        let delete = async |order: &Order| {
            order.clone().delete(&self.db).await?;
            Ok(())
        };
        self.hooks.remove.run(&mut order, delete).await
    }
}
